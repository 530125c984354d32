import assert from "node:assert/strict";
import { EventEmitter, on, once } from "node:events";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { ApolloClient, gql, InMemoryCache } from "@apollo/client";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import * as sse from "graphql-sse";
import { createClient } from "graphql-ws";
import WebSocket from "ws";
import { follow } from "./support/follow.js";
import { post, startDemo, startServe } from "./support/server.js";

globalThis.WebSocket ??= WebSocket; // Node 20 has none

const query = "subscription { articleChanged { kind id article { title secrecyLevel } } }";
const socketURL = (server) => `${server.url.replace("http", "ws")}/graphql`;

function connect(t, server, token, mode) {
  const client = createClient({
    url: socketURL(server),
    connectionParams: { Authorization: `Bearer ${token}`, "X-Authz-Mode": mode },
    retryAttempts: 0,
  });
  t.after(() => client.dispose());
  return client;
}

/** Returns once the socket's earlier subscriptions are live. */
const roundTrip = (client) => client.iterate({ query: "{ __typename }" }).next();

/** Makes the changes that the playground's tour suggests, and checks what Alice hears of them. */
async function assertTour(demo, events) {
  const id = await demo.articleID("Bob's news");
  for (const input of ['title: "Later news"', "secrecyLevel: 4", "secrecyLevel: 8", "secrecyLevel: 3"]) {
    await demo.ask("admin", `mutation { updateArticle(id: ${id}, input: { ${input} }) { id } }`);
  }
  const article = { title: "Later news", secrecyLevel: null };
  for (const expected of [{ kind: "UPDATED", article }, { kind: "REMOVED", article: null }, { kind: "ADDED", article }]) {
    assert.deepEqual((await events.next()).value, { data: { articleChanged: { id, ...expected } } });
  }
}

test("graphql-ws receives each change as the subscriber sees it", async (t) => {
  const demo = await startDemo(t);
  const client = connect(t, demo, demo.tokens.alice, "implicit");
  const events = client.iterate({ query });
  await roundTrip(client);
  await assertTour(demo, events);
});

test("graphql-sse receives the same", async (t) => {
  const demo = await startDemo(t);
  const connection = new EventEmitter();
  const client = sse.createClient({
    url: `${demo.url}/graphql`,
    headers: { Authorization: `Bearer ${demo.tokens.alice}`, "X-Authz-Mode": "implicit" },
    retryAttempts: 0,
    on: { connected: () => connection.emit("live") },
  });
  const events = client.iterate({ query });
  await once(connection, "live");
  await assertTour(demo, events);
  await events.return();
});

test("in explicit mode an event has its errors, and Apollo's stream goes on", async (t) => {
  const demo = await startDemo(t);
  const socket = connect(t, demo, demo.tokens.alice, "explicit");
  const apollo = new ApolloClient({ link: new GraphQLWsLink(socket), cache: new InMemoryCache() });
  const results = new EventEmitter();
  const heard = on(results, "result");
  const subscription = apollo.subscribe({ query: gql(query), errorPolicy: "all" }).subscribe((result) => results.emit("result", result));
  await roundTrip(socket);

  for (const title of ["First", "Second"]) {
    await demo.ask("bob", `mutation { createArticle(input: { title: "${title}", content: "" }) { id } }`);
    const [{ data, error }] = (await heard.next()).value;
    assert.equal(data.articleChanged.article.title, title);
    assert.deepEqual(error.errors.map(({ extensions, path }) => [extensions.code, path.join(".")]),
      [["FORBIDDEN", "articleChanged.article.secrecyLevel"]]);
  }
  subscription.unsubscribe();
});

test("a bad token closes the socket with 4403", async (t) => {
  const client = createClient({ url: socketURL(await startServe(t)), connectionParams: { Authorization: "Bearer nonsense" }, retryAttempts: 0 });
  await assert.rejects(client.iterate({ query }).next(), ({ code, reason }) => code === 4403 && reason.startsWith("UNAUTHENTICATED"));
});

test("the documented loop gets a new token when one expires, and misses nothing", async (t) => {
  const server = await startServe(t);
  const create = (title) => post(server.url, server.token(), `mutation { createArticle(input: { title: "${title}", content: "" }) { id } }`);
  const calls = new EventEmitter();
  const heard = on(calls, "call");
  const next = async () => (await heard.next()).value;
  const lifetimes = ["5s"];
  const leaving = new AbortController();
  t.after(() => leaving.abort());
  let duringGap;
  const following = follow({
    url: socketURL(server),
    getToken: async () => (await duringGap, server.token(lifetimes.pop())),
    onList: (articles) => calls.emit("call", "list", articles.map(({ title }) => title)),
    onChange: ({ kind, article }) => calls.emit("call", kind, article.title),
    onError: (errors) => {
      duringGap ??= create("Meanwhile");
      calls.emit("call", "error", errors[0]?.extensions.code);
    },
    signal: leaving.signal,
  });

  assert.deepEqual(await next(), ["list", []]);
  assert.deepEqual(await next(), ["error", "UNAUTHENTICATED"]);
  assert.deepEqual(await next(), ["list", ["Meanwhile"]]);
  await create("Afterwards");
  assert.deepEqual(await next(), ["ADDED", "Afterwards"]);
  leaving.abort();
  await following;
});

test("docs/clients.md shows that very loop", () => {
  const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
  assert.ok(read("../../docs/clients.md").includes(read("support/follow.js")));
});
