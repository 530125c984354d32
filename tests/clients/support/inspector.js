import { openPage } from "./browser.js";

/** Opens "who sees what", with the steps that its tests share. `choices` go in the address. */
export async function openInspector(t, demo, choices = {}, options = {}) {
  const page = await openPage(t, `${demo.url}/who-sees-what#${new URLSearchParams(choices)}`, options);
  const settled = () => page.locator('main[aria-busy="false"]').waitFor();
  const press = async (locator) => {
    await locator.click();
    await settled();
  };
  const row = (side, id) => page.locator(`#${side} tr[data-id="${id}"]`);
  const form = page.getByRole("dialog");
  await settled();

  return {
    page, settled, press, row, form,
    decision: page.locator("#decision"),
    cell: (side, id, column) => row(side, id).locator(`[data-field="${column}"] button`),
    viewAs: (side, key) => press(page.locator(`#${side} input[value="${key}"]`)),
    showModel: (name) => press(page.locator(`#models input[value="${name}"]`)),
    table: (side) =>
      page.locator(`#${side} tbody tr`).evaluateAll((rows) => rows.map((tr) => [...tr.cells].map((td) => td.textContent))),
    openRow: (side, id) => press(row(side, id).locator(".open")),
    openNew: (side) => press(page.locator(`#${side} footer button`)),
    /** Presses a button of the form, and waits until the write shows. */
    async submit(name) {
      await form.getByRole("button", { name }).click();
      await page.locator("#status:not(:empty)").waitFor();
      await settled();
    },
  };
}
