import { admin, expect, test } from "../support/fixtures.js";
import { password } from "../support/natter.js";

test("signing in leads to the page that was asked for, and signing out reaches every tab", async ({ natter, browsers }) => {
  browsers.expectError(/status of 401/);
  await natter.ask("trip", "Plan a trip");
  const tab = await browsers.open();
  await tab.open("/c/trip");
  await tab.submitCredentials(admin, "not the password");
  await expect(tab.page.getByRole("alert")).toHaveText("The email or the password is wrong.");
  await tab.signIn("Admin@Example.com");
  await expect(tab.replyText).toHaveText("You said: Plan a trip");

  const other = await tab.page.context().newPage();
  await other.goto(`${natter.url}/c/trip`);
  const [{ name, value, httpOnly }] = await tab.page.context().cookies();
  expect(httpOnly).toBe(true);
  await tab.button("Sign out").click();
  await expect(tab.button("Sign in")).toBeVisible();
  await expect(tab.button("Sign in", other)).toBeVisible();
  expect((await natter.fn("list_chats", { shelf: "all" }, `${name}=${value}`)).status).toBe(401);
});

test("the sign-in form works without the client", async ({ natter, browsers }) => {
  const tab = await browsers.open({ javaScriptEnabled: false });
  await tab.page.goto(natter.url);
  await tab.submitCredentials(admin, "not the password");
  await expect(tab.page.getByRole("alert")).toContainText("wrong");
  await tab.submitCredentials(admin);
  await expect(tab.composer).toBeVisible();
  expect(tab.page.url()).toBe(`${natter.url}/`);
});

test("a new password signs other devices out, and their drafts wait for them", async ({ tab, browsers }) => {
  browsers.expectError(/status of 40[13]/);
  const other = await browsers.signedIn();
  await other.composer.fill("half a thought");
  await tab.page.getByRole("link", { name: "Settings" }).click();
  await tab.page.getByLabel("Current password").fill("not the password");
  await tab.page.getByLabel("New password").fill("a better password");
  await tab.button("Change password").click();
  await expect(tab.page.getByRole("alert")).toHaveText(/The current password is wrong\.Request \w{16}$/);
  await tab.page.getByLabel("Current password").fill(password);
  await tab.button("Change password").click();
  await expect(tab.page.getByText("Your password is changed")).toBeVisible();

  await other.submitCredentials(admin, password);
  await expect(other.page.getByRole("alert")).toContainText("wrong");
  await other.signIn(admin, "a better password");
  await expect(other.composer).toHaveValue("half a thought");
  await tab.page.getByRole("link", { name: "Back to chats" }).click();
  await tab.ask("still signed in");
});

test("failed sign-ins are throttled, also when made side by side", async ({ natter }) => {
  const attempt = (email, secret) => natter.fn("sign_in", new URLSearchParams({ email, password: secret }));
  for (const email of [admin, "nobody@example.com"]) {
    const guesses = await Promise.all(Array.from({ length: 8 }, (_, i) => attempt(email, `guess ${i}`)));
    expect(guesses.map((response) => response.status).toSorted()).toEqual([401, 401, 401, 401, 401, 429, 429, 429]);
  }
  const right = await attempt(admin, password);
  expect(right.status).toBe(429);
  expect(Number(right.headers.get("retry-after"))).toBeGreaterThan(0);
});

test("the commands work beside a running server, and say what is wrong", { tag: "@both" }, async ({ natter }) => {
  const token = natter.addUser("bob@example.com");
  expect(token).toMatch(/^\S+$/);
  expect((await natter.api("/api/chats", undefined, token)).status).toBe(200);
  const refused = (args, input) => {
    const { status, stdout, stderr } = natter.cli(args, input);
    expect([status, stdout]).toEqual([1, ""]);
    return stderr;
  };
  expect(refused(["user", "add", "BOB@example.com", "--password-stdin"], password)).toContain("already has an account");
  expect(refused(["user", "add", "eve@example.com", "--password-stdin"], "short")).toContain("8 to");
  expect(refused(["token", "add", "eve@example.com"])).toContain("has no account");
  expect(refused(["serve"])).toContain("already serving");
  natter.env.NATTER_ADDR = "nowhere";
  expect(refused(["serve"])).toContain("NATTER_ADDR");
});
