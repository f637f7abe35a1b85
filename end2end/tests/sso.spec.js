// Single sign-on, through the real npm package oidc-provider.
import { admin, test as base, expect } from "../support/fixtures.js";
import { Identity } from "../support/identity.js";
import { password } from "../support/natter.js";

const verified = (email, more) => ({ email, email_verified: true, ...more });

const test = base.extend({
  identity: async ({ natter, browsers }, use) => {
    browsers.expectError(/status of 40[03]/);
    const identity = await new Identity().start(natter.url);
    await natter.restart({ NATTER_OIDC_ISSUER: identity.url, NATTER_OIDC_CLIENT_ID: "natter", NATTER_OIDC_CLIENT_SECRET: identity.secret });
    identity.visit = async (path = "/") => {
      const tab = await browsers.open();
      await tab.open(path);
      await tab.page.getByRole("link", { name: "Use single sign-on" }).click();
      await expect(tab.page).toHaveTitle("Identity");
      return tab;
    };
    identity.signIn = async (name, tab) => {
      tab ??= await identity.visit();
      await tab.page.getByLabel("Name").fill(name);
      await tab.button("Go on").click();
      return tab;
    };
    await use(identity);
    identity.stop();
  },
});

test("a browser signs in, gets an account and the tier of its groups", { tag: "@both" }, async ({ natter, identity }) => {
  await natter.act("/admin/tiers/one", { act: "save", name: "Lab", groups: "research", per_minute: "7" }, await natter.cookie(admin));
  identity.people.ann = verified("Ann@Example.com", { groups: ["Research"] });
  const tab = await identity.signIn("ann", await identity.visit("/settings"));
  await expect(tab.page.getByText("You are signed in as ann@example.com.")).toBeVisible();
  expect(Object.fromEntries(identity.asked[0])).toMatchObject({ response_type: "code", code_challenge_method: "S256" });
  await tab.page.getByRole("link", { name: "Your usage and budget" }).click();
  await expect(tab.page.locator("dd").first()).toHaveText("Lab");
  await tab.open("/");
  await tab.ask("hello");

  identity.people.ann = verified("ann@new.example.com", { groups: [] });
  const again = await identity.signIn("ann");
  await expect(again.chats).toHaveCount(1);
  await again.open("/account/usage");
  await expect(again.page.locator("dd").first()).toHaveText("Default");
  expect((await natter.fn("sign_in", new URLSearchParams({ email: "ann@example.com", password: "" }))).status).toBe(401);
});

test("a wrong state, nonce, audience, issuer or signature is refused", async ({ natter, identity }) => {
  identity.people.ann = verified("ann@example.com");
  const expectRefusal = async (tab, words) => {
    await expect(tab.page.getByRole("alert")).toContainText(words);
    expect((await tab.page.context().cookies()).map(({ name }) => name)).not.toContain("natter_login");
  };
  // A second start in the same browser replaces the state that the first was sent off with.
  const stale = await identity.visit();
  await stale.page.context().request.get(`${natter.url}/sso`, { maxRedirects: 0 });
  await expectRefusal(await identity.signIn("ann", stale), "state");
  const stranger = await identity.visit();
  await stranger.page.context().clearCookies({ name: "natter_sso" });
  await expectRefusal(await identity.signIn("ann", stranger), "state");

  for (const [changes, words] of [[{ nonce: "other" }, /nonce/i], [{ aud: "other" }, /audience/i], [{ iss: "http://127.0.0.1:1" }, /issuer/i], [{ exp: 1 }, /expired/i]]) {
    identity.changeClaims(changes);
    await expectRefusal(await identity.signIn("ann"), words);
  }
  identity.forge = (token) => `${token.slice(0, -20)}${"A".repeat(20)}`;
  await expectRefusal(await identity.signIn("ann"), /signature/i);
  expect(natter.sql("SELECT count(*) FROM users")).toBe("1");
  // So it was each change that was refused, and not the way that it was signed.
  identity.changeClaims({});
  await expect((await identity.signIn("ann")).composer).toBeVisible();
});

test("only a verified address links, and only an allowed domain joins", async ({ natter, identity, browsers }) => {
  await natter.ask("c", "the admin's own");
  await natter.act("/admin/site", { act: "accounts", open: "on", domains: "@Example.com" }, await natter.cookie(admin));
  Object.assign(identity.people, { claimant: { email: admin, email_verified: false }, outsider: verified("out@example.org"), owner: verified(admin), heir: verified(admin), cy: verified("cy@example.com") });
  await expect((await identity.signIn("claimant")).page.getByRole("alert")).toContainText("has not verified");
  await expect((await identity.signIn("outsider")).page.getByRole("alert")).toContainText("addresses at example.com");
  await expect((await identity.signIn("owner")).chats).toHaveCount(1);
  await expect((await identity.signIn("heir")).page.getByRole("alert")).toContainText("another identity");

  // Someone has signed up with an address that may not be theirs.
  await natter.act("/sign-up", { email: "cy@example.com", password });
  await expect((await identity.signIn("cy")).page.getByRole("alert")).toContainText("Someone has signed up");
  const cy = await browsers.signedIn("/account", {}, "cy@example.com");
  await cy.page.getByRole("link", { name: "Link single sign-on" }).click();
  await expect((await identity.signIn("cy", cy)).page).toHaveTitle("Security and privacy · Natter");
  await expect((await identity.signIn("cy")).composer).toBeVisible();
});

test("an admin sets it up in the page", async ({ natter, identity, browsers }) => {
  await natter.restart({ NATTER_OIDC_ISSUER: "", NATTER_OIDC_CLIENT_ID: "", NATTER_OIDC_CLIENT_SECRET: "" });
  const tab = await browsers.signedIn("/admin/site");
  for (const [label, value] of [["Issuer", identity.url], ["Client id", "natter"], ["Client secret", natter.keepSecret(identity.secret)]]) await tab.page.getByLabel(label).fill(value);
  await tab.button("Save single sign-on").click();
  await expect(tab.page.getByRole("status")).toBeVisible();
  expect(natter.leaks([await tab.page.content()])).toEqual([]);
  identity.people.ann = verified("ann@example.com");
  await expect((await identity.signIn("ann")).composer).toBeVisible();
});
