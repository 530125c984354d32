// Runs the GraphQL over HTTP audits against the URL given, and wants all to pass.
import { auditServer } from "graphql-http";

const expected = 61;
const results = await auditServer({ url: process.argv[2] });
const failed = results.filter((result) => result.status !== "ok");
for (const { id, name, reason } of failed) {
  console.error(`${id} ${name}: ${reason}`);
}
console.log(`${results.length - failed.length} of ${results.length} audits passed`);
process.exit(failed.length === 0 && results.length === expected ? 0 : 1);
