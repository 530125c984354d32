import assert from "node:assert/strict";
import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { generate } from "@graphql-codegen/cli";
import { buildClientSchema, buildSchema, findBreakingChanges, findDangerousChanges, getIntrospectionQuery, validateSchema } from "graphql";
import ts from "typescript";
import { post, run, startServe } from "./support/server.js";

const typed = (name) => fileURLToPath(new URL(`typed/${name}`, import.meta.url));

test("GraphQL Code Generator makes types from the running server, and they compile", async (t) => {
  const server = await startServe(t);
  const directory = mkdtempSync(join(tmpdir(), "fieldward-codegen-"));
  t.after(() => rmSync(directory, { recursive: true }));

  await generate({
    schema: `${server.url}/graphql`,
    documents: typed("operations.graphql"),
    silent: true,
    generates: {
      [join(directory, "generated.ts")]: {
        plugins: ["typescript", "typescript-operations"],
        config: { scalars: { Time: "string", Cursor: "string" }, strictScalars: true, enumsAsTypes: true },
      },
    },
  });

  const usage = join(directory, "usage.ts");
  copyFileSync(typed("usage.ts"), usage);
  const program = ts.createProgram([usage], { strict: true, noEmit: true, types: [], lib: ["lib.es2020.d.ts"] });
  assert.deepEqual(ts.getPreEmitDiagnostics(program).map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n")), []);
});

test("graphql-js reads `fieldward schema` as the schema that is served", async (t) => {
  const server = await startServe(t);
  const printed = buildSchema(run("schema"));
  const served = buildClientSchema(await post(server.url, null, getIntrospectionQuery()));
  assert.deepEqual(validateSchema(printed), []);
  const lost = (from, to) => [...findBreakingChanges(from, to), ...findDangerousChanges(from, to)].map(({ description }) => description);
  assert.deepEqual(lost(printed, served), []);
  // gqlgen always has @defer, which the server accepts and ignores.
  assert.deepEqual(lost(served, printed), ["defer was removed."]);
});
