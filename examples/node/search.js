// node search.js HOST:PORT RESIDUES...
const path = require("node:path");
const grpc = require("@grpc/grpc-js");
const loader = require("@grpc/proto-loader");

const [address, ...sequences] = process.argv.slice(2);
const definition = loader.loadSync(path.join(__dirname, "../../proto/pseqdb.proto"), { longs: Number, defaults: true });
const { Pseqdb } = grpc.loadPackageDefinition(definition).pseqdb.v1;
const client = new Pseqdb(address, grpc.credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });

const call = client.search();
call.on("data", ({ query, hits, alignments }) => {
  let row = 0; // the hit's first alignment, which is its best
  hits.targets.forEach((target, hit) => {
    console.log([query, target, alignments.evalues[row], alignments.bitScores[row]].join("\t"));
    row += hits.alignmentCounts[hit];
  });
});
call.on("error", (error) => {
  console.error(error.details);
  process.exitCode = 1;
});
call.on("status", () => client.close());
call.write({
  options: { evalue: 1e-3, maxHits: 10 },
  queries: sequences.map((residues, place) => ({ sequence: { id: `query${place + 1}`, residues } })),
});
call.end();
