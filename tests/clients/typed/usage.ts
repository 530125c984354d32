// This compiles only if the generated types say what the schema does.
import type { ArticlesQuery, ChangesSubscription, CreateMutationVariables } from "./generated.js";

type Row = NonNullable<NonNullable<NonNullable<ArticlesQuery["articles"]["edges"]>[number]>["node"]>;
declare const row: Row;
declare const change: ChangesSubscription["articleChanged"];

// The id and the permissions are on every row that can be fetched.
row.id satisfies string;
row.permissions.modifiable satisfies boolean;

// Any other field may be hidden, even one that is never null in the database.
row.createdAt satisfies string | null | undefined;
// @ts-expect-error
row.createdAt satisfies string;

// The policy fills in the owner, and nothing fills in the content.
({ input: { content: "Hello" } }) satisfies CreateMutationVariables;
// @ts-expect-error
({ input: { title: "Hello" } }) satisfies CreateMutationVariables;

change.kind satisfies "ADDED" | "UPDATED" | "REMOVED";
