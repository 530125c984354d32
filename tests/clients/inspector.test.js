import assert from "node:assert/strict";
import { test } from "node:test";
import { openInspector } from "./support/inspector.js";
import { startDemo } from "./support/server.js";

test("two viewers get different rows and cells", async (t) => {
  const ui = await openInspector(t, await startDemo(t));
  assert.deepEqual(await ui.table("right"), [
    ["Welcome", "0", "Alice", "Guides", "Edit"],
    ["Alice's secret plan", "7", "Alice", "Plans", "Edit"],
    ["Bob's news", "hidden", "Bob", "News", "View"],
    ["does not exist for Alice"],
    ["does not exist for Alice"],
    ["By a banned user", "hidden", "out of reach", "News", "View"],
    ["House rules", "hidden", "Admin", "Guides", "View"],
  ]);
  assert.deepEqual((await ui.table("left"))[4], ["Bob's unrated draft", "null", "Bob", "null", "Edit"]);

  await ui.viewAs("left", "guest");
  assert.deepEqual(await ui.table("left"), Array(7).fill(["does not exist for Guest"]));

  await ui.viewAs("left", "bob");
  await ui.showModel("Comment");
  await ui.page.reload();
  await ui.settled();
  assert.equal((await ui.table("left"))[1][2], "Bob");
  assert.equal((await ui.table("right"))[1][2], "hidden");
});

test("a click on a cell gives the line of the policy that decided", async (t) => {
  const demo = await startDemo(t);
  const ui = await openInspector(t, demo);
  const [news, secret, banned] = await Promise.all(["Bob's news", "Bob's secret plan", "By a banned user"].map(demo.articleID));
  const assertDecision = async (cell, verdict, line) => {
    await ui.press(cell);
    assert.match(await ui.decision.locator(".verdict").textContent(), verdict);
    const deciding = await ui.decision.locator(".deciding .text").allTextContents();
    assert.match(deciding.join("\n").trim(), line);
  };

  await assertDecision(ui.cell("right", news, "secrecyLevel"),
    /^DeniedAlice may not see.*Because only its owner sees/, /^r\.Cannot\(authz\.View, f\.SecrecyLevel\)/);
  await assertDecision(ui.cell("right", news, "title"), /^AllowedAlice may see/, /^r\.Can\(authz\.View\)$/);
  await assertDecision(ui.cell("left", news, "secrecyLevel"), /^AllowedAdmin may see/, /^r\.AllowAll\(\)$/);
  await assertDecision(ui.row("right", secret).getByRole("button"),
    /^DeniedBob's secret plan does not exist for Alice/, /^r\.Scope\(authz\.Fetch, article\./);
  await assertDecision(ui.cell("right", banned, "owner"), /^DeniedThe owner of/, /^r\.Scope\(authz\.Fetch, user\.Banned/);
  for (const key of ["carol", "guest"]) {
    await ui.viewAs("right", key);
    await assertDecision(ui.row("right", news).getByRole("button"), /^Denied.*No rule lets the viewer fetch Article/, /^$/);
  }
});

test("the grid shows the matrix", async (t) => {
  const { page } = await openInspector(t, await startDemo(t));
  const line = (name) =>
    page.locator(".matrix tbody tr", { hasText: name }).locator("td").evaluateAll((cells) =>
      cells.map((cell) => [cell.querySelector(".dot")?.ariaLabel, cell.title].filter(Boolean).join(": ")));
  const [admin, member, nobody] = [0, 4, 16].map((start) => async (name) => (await line(name)).slice(start, start + 4));

  assert.deepEqual(await admin("Whole article"), ["always", "always", "always", "always"]);
  assert.deepEqual(await member("Whole article"), ["some rows", "always", "some rows", "some rows"]);
  assert.deepEqual(await nobody("Whole article"), ["never", "never", "never", "never"]);
  assert.deepEqual(await member("content"), ["always", "always", "never", ""]);
  assert.match((await member("secrecy_level"))[2], /^some rows: must .*0.*4/);
});

test("stored markup shows as text wherever it appears", async (t) => {
  const demo = await startDemo(t);
  const markup = `</textarea><script>window.ran = true</script><img src=x onerror="window.ran = true">`;
  const { createArticle: { id } } = await demo.ask("alice", `mutation($me: ID!, $text: String!) {
    updateUser(id: $me, input: { name: $text }) { id }
    createArticle(input: { title: $text, content: $text }) { id }
  }`, { me: demo.ids.alice, text: markup });
  const ui = await openInspector(t, demo);

  assert.deepEqual((await ui.table("right")).at(-1), [markup, "0", markup, "null", "Edit"]);
  await ui.press(ui.cell("right", id, "title"));
  assert.equal(await ui.decision.locator("h2").textContent(), `${markup} may see the title of ${markup}`);
  await ui.openRow("right", id);
  assert.equal(await ui.form.getByLabel("content").inputValue(), markup);
  assert.equal(await ui.form.locator("[name=ownerID] :checked").textContent(), markup);
  assert.equal(await ui.page.locator("body script, main img, dialog img").count(), 0);
  assert.equal(await ui.page.evaluate(() => window.ran), undefined);
});

test("the content security policy would stop a slip in the page's own code", async (t) => {
  const { page } = await openInspector(t, await startDemo(t));
  await assert.rejects(page.evaluate(() => (document.body.innerHTML = "<b>markup</b>")), /TrustedHTML/);
  await assert.rejects(page.evaluate(() => (document.createElement("script").text = "window.ran = true")), /TrustedScript/);
  page.faults = page.faults.filter((fault) => !/Trusted/.test(fault));
});

test("rows beyond the first page show too", async (t) => {
  const ui = await openInspector(t, await startDemo(t, "--page-size=2"));
  assert.equal(await ui.page.locator("#right footer p").textContent(), "Alice finds 5 of 7 articles, with 3 cells hidden");
});

test("the page says so when the demo has stopped", async (t) => {
  const demo = await startDemo(t);
  const ui = await openInspector(t, demo);
  await demo.stop();
  await ui.viewAs("right", "bob");
  assert.match(await ui.page.getByRole("alert").textContent(), /The demo does not answer/);
});
