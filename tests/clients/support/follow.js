import { createClient } from "graphql-ws";

export async function follow({ url, getToken, onList, onChange, onError, signal }) {
  const fields = "id title secrecyLevel";
  while (!signal.aborted) {
    const client = createClient({
      url,
      connectionParams: async () => ({ Authorization: `Bearer ${await getToken()}`, "X-Authz-Mode": "implicit" }),
      retryAttempts: 0, // a silent reconnection would hide a gap
    });
    const stop = () => client.dispose().catch(onError);
    signal.addEventListener("abort", stop);
    try {
      const changes = client.iterate({ query: `subscription { articleChanged { kind id article { ${fields} } } }` });
      // The server takes a socket's messages in order, so the stream is live by now.
      for await (const { data } of client.iterate({ query: `{ articles { edges { node { ${fields} } } } }` })) {
        onList(data.articles.edges.map(({ node }) => node));
      }
      for await (const { data } of changes) onChange(data.articleChanged);
    } catch (error) {
      onError(error);
    }
    signal.removeEventListener("abort", stop);
    await stop();
    await new Promise((resume) => setTimeout(resume, 500 + Math.random() * 1000));
  }
}
