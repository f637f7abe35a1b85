import { defineConfig } from "@playwright/test";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const onPath = (name) => process.env.PATH.split(delimiter).map((dir) => join(dir, name)).find(existsSync);

export default defineConfig({
  testDir: process.env.SHOTS ? "screenshots" : "tests",
  forbidOnly: !!process.env.CI,
  fullyParallel: true,
  workers: 2,
  // Generous, since they only bound a failure: no test asserts a speed.
  timeout: 180_000,
  expect: { timeout: 20_000 },
  reporter: [["list"], ["./support/recap.js"]],
  use: {
    screenshot: "only-on-failure",
    launchOptions: {
      executablePath: process.env.CHROMIUM ?? ["chromium", "chromium-browser", "google-chrome"].map(onPath).find(Boolean),
      args: [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-quic",
        // `natter.test` stands for a site on plain HTTP that is not localhost.
        "--host-resolver-rules=MAP natter.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      ],
    },
  },
  projects: [
    { name: "sqlite", grepInvert: /@postgres/ },
    { name: "postgres", grep: /@both|@postgres/, use: { postgres: true } },
  ],
});
