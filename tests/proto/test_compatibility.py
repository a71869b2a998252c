"""The gRPC interface may grow, but what released.txt lists must never change. Run this file to print today's list."""

from pathlib import Path

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto

from pseqdb.proto import pseqdb_pb2 as pb

RELEASED = Path(__file__).with_name("released.txt")


def interface():
    file = FileDescriptorProto.FromString(pb.DESCRIPTOR.serialized_pb)
    assert not file.enum_type and not any(message.nested_type or message.enum_type for message in file.message_type)
    yield f"package {file.package}"
    for service in file.service:
        for method in service.method:
            takes = "stream " * method.client_streaming + method.input_type
            gives = "stream " * method.server_streaming + method.output_type
            yield f"rpc {service.name}.{method.name}({takes}) returns ({gives})"
    for message in file.message_type:
        for field in message.field:
            kind = field.type_name or FieldDescriptorProto.Type.Name(field.type).removeprefix("TYPE_").lower()
            if field.label == field.LABEL_REPEATED:
                kind = f"repeated {kind}"
            elif field.proto3_optional:
                kind = f"optional {kind}"
            elif field.HasField("oneof_index"):
                kind = f"oneof {message.oneof_decl[field.oneof_index].name} {kind}"
            yield f"{message.name}.{field.name} = {field.number}: {kind}"


def test_nothing_released_is_removed_renamed_renumbered_or_retyped():
    assert set(RELEASED.read_text().splitlines()) - set(interface()) == set()


def test_every_addition_is_recorded():
    assert set(interface()) - set(RELEASED.read_text().splitlines()) == set(), f"add these lines to {RELEASED.name}"


if __name__ == "__main__":
    print(*interface(), sep="\n")
