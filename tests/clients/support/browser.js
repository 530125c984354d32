import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after, before } from "node:test";
import { chromium } from "playwright-core";

const cdnFile = /^https:\/\/cdn\.jsdelivr\.net\/npm\/(?<name>[\w-]+)@(?<version>[\d.]+)\/(?<path>.+)$/;

function findChromium() {
  const candidates = process.env.PATH.split(delimiter).flatMap((directory) =>
    ["chromium", "chromium-browser", "google-chrome"].map((name) => join(directory, name)));
  const found = process.env.CHROMIUM ?? candidates.find((path) => existsSync(path));
  if (!found) throw new Error("put chromium on PATH, or set CHROMIUM to its path");
  return found;
}

let browser;

before(async () => {
  browser = await chromium.launch({
    executablePath: findChromium(),
    args: [
      "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
      "--disable-component-update", "--disable-sync",
      // No name resolves, so nothing can leave the machine.
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
  });
});
after(() => browser?.close());

/**
 * Opens a page that can reach only its own server. With `cdn`, the CDN's addresses
 * are answered from the npm packages, whose bytes pass through that function.
 *
 * The test fails on a request to anywhere else, an uncaught error or a breach of the
 * content security policy. A test that expects one takes it out of `page.faults`.
 */
export async function openPage(t, url, { cdn, ...options } = {}) {
  const context = await browser.newContext({ viewport: { width: 1360, height: 860 }, ...options });
  const page = Object.assign(await context.newPage(), { faults: [] });
  t.after(async () => {
    await context.close();
    assert.deepEqual(page.faults, []);
  });

  await context.route((address) => address.origin !== new URL(url).origin, (route) => {
    const address = route.request().url();
    const file = cdn && packaged(address);
    if (!file) {
      page.faults.push(`a request to ${address}`);
      return route.abort();
    }
    const contentType = address.endsWith(".css") ? "text/css" : "text/javascript";
    return route.fulfill({ body: cdn(file, address), contentType, headers: { "Access-Control-Allow-Origin": "*" } });
  });
  page.on("pageerror", (error) => page.faults.push(error.message));
  page.on("console", (message) => /Content.Security.Policy|Trusted/i.test(message.text()) && page.faults.push(message.text()));
  await page.goto(url);
  return page;
}

/** The file that the CDN has at an address, if that very version is installed. */
function packaged(address) {
  const { name, version, path } = cdnFile.exec(address)?.groups ?? {};
  const read = (file) => readFileSync(new URL(`../node_modules/${name}/${file}`, import.meta.url));
  return name && JSON.parse(read("package.json")).version === version ? read(path) : null;
}

/** Saves a picture of the page if SCREENSHOTS names a directory. */
export async function screenshot(page, name, options) {
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`), ...options });
}
