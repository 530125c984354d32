import assert from "node:assert/strict";
import { test } from "node:test";
import { ApolloClient, CombinedGraphQLErrors, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { relayStylePagination } from "@apollo/client/utilities";
import { startDemo } from "./support/server.js";

// This is the set-up that docs/clients.md shows.
function connect(url, token, mode) {
  return new ApolloClient({
    link: new HttpLink({ uri: `${url}/graphql`, headers: { Authorization: `Bearer ${token}`, "X-Authz-Mode": mode } }),
    cache: new InMemoryCache({
      typePolicies: {
        Query: { fields: { articles: relayStylePagination(["where", "orderBy"]) } },
        RowPermissions: { merge: true },
      },
    }),
  });
}

const articles = gql`
  query Articles($first: Int, $after: Cursor, $last: Int, $before: Cursor) {
    articles(first: $first, after: $after, last: $last, before: $before, orderBy: { field: SECRECY_LEVEL }) {
      edges { cursor node { id title secrecyLevel } }
      pageInfo { hasNextPage endCursor hasPreviousPage startCursor }
    }
  }
`;

const directions = {
  forwards: { start: { first: 2 }, next: (page) => page.hasNextPage && { after: page.endCursor } },
  backwards: { start: { last: 2 }, next: (page) => page.hasPreviousPage && { before: page.startCursor } },
};

for (const mode of ["explicit", "implicit"]) {
  for (const [direction, { start, next }] of Object.entries(directions)) {
    test(`Apollo Client pages ${direction} across hidden values in ${mode} mode`, async (t) => {
      const demo = await startDemo(t);
      const client = connect(demo.url, demo.tokens.alice, mode);
      const watched = client.watchQuery({ query: articles, variables: start, errorPolicy: "all" });
      const errors = [];
      let pages = 0;
      let result = await watched.refetch();
      for (;;) {
        pages++;
        errors.push(...(result.error?.errors ?? []));
        const variables = next(result.data.articles.pageInfo);
        if (!variables) break;
        result = await watched.fetchMore({ variables, errorPolicy: "all" });
      }

      const cached = client.readQuery({ query: articles, variables: start });
      assert.deepEqual(cached.articles.edges.map(({ node }) => [node.title, node.secrecyLevel]), [
        ["Welcome", 0], ["Alice's secret plan", 7], ["Bob's news", null], ["By a banned user", null], ["House rules", null],
      ]);
      assert.equal(pages, 3);
      assert.deepEqual(errors.map(({ extensions, path }) => `${extensions.code} ${path.at(-1)}`),
        mode === "explicit" ? Array(3).fill("FORBIDDEN secrecyLevel") : []);
    });
  }
}

test("Apollo's default error policy rejects a hidden field in explicit mode only", async (t) => {
  const demo = await startDemo(t);
  const ask = (mode) => connect(demo.url, demo.tokens.alice, mode).query({ query: articles });
  await assert.rejects(ask("explicit"), (error) => CombinedGraphQLErrors.is(error));
  assert.equal((await ask("implicit")).data.articles.edges.length, 5);
});

test("two selections of a row's permissions share its place in the cache", async (t) => {
  const demo = await startDemo(t);
  const client = connect(demo.url, demo.tokens.alice, "implicit");
  const id = await demo.articleID("Welcome");
  const select = (field) => ({ query: gql(`{ article(id: ${id}) { id permissions { ${field} } } }`) });
  await client.query(select("modifiable"));
  await client.query(select("destroyable"));
  assert.equal(client.readQuery(select("modifiable"))?.article.permissions.modifiable, true);
});

test("a refused write and a bad token reach Apollo with their codes", async (t) => {
  const demo = await startDemo(t);
  const mutation = gql`mutation { createArticle(input: { content: "Hush.", secrecyLevel: 9 }) { id } }`;
  const refusal = (token) => connect(demo.url, token, "implicit").mutate({ mutation }).then(assert.fail, (error) => error.errors[0]);

  const invalid = await refusal(demo.tokens.alice);
  assert.deepEqual(invalid.extensions, { code: "INVALID", model: "Article", field: "secrecyLevel", action: "CREATE" });
  assert.equal((await refusal("nonsense")).extensions.code, "UNAUTHENTICATED");
});
