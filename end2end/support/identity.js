// A real OpenID Connect provider on loopback, whose sign-in page takes any name.
import { createSign, generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";

const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const LOGIN = `<!doctype html><title>Identity</title><link rel="icon" href="data:,"><form method="post"><label>Name <input name="name"></label><button>Go on</button></form>`;

/**
 * The same token with other claims, and signed as the provider would.
 * @param {string} token
 * @param {object} changes
 */
function resigned(token, changes) {
  const [head, payload] = token.split(".");
  const claims = Buffer.from(JSON.stringify({ ...JSON.parse(Buffer.from(payload, "base64url").toString()), ...changes })).toString("base64url");
  return `${head}.${claims}.${createSign("RSA-SHA256").update(`${head}.${claims}`).sign(privateKey, "base64url")}`;
}

export class Identity {
  /** @type {Record<string, object>} The claims of each name. */
  people = {};
  /** @type {((token: string) => string) | undefined} */
  forge;
  /** @type {URLSearchParams[]} */
  asked = [];
  secret = "the-client-secret";
  url = "";
  #server = createServer();

  /** @param {object} changes */
  changeClaims(changes) {
    this.forge = (token) => resigned(token, changes);
  }

  /** @param {string} site Natter's address. */
  async start(site) {
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    this.url = `http://127.0.0.1:${/** @type {any} */ (this.#server.address()).port}`;
    const provider = new Provider(this.url, {
      clients: [{ client_id: "natter", client_secret: this.secret, redirect_uris: [`${site}/sso/callback`] }],
      jwks: { keys: [{ ...privateKey.export({ format: "jwk" }), kid: "one" }] },
      cookies: { keys: ["cookie-key"] },
      claims: { email: ["email", "email_verified"], groups: ["groups"], profile: ["name"] },
      pkce: { required: () => true },
      features: { devInteractions: { enabled: false } },
      ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...this.people[sub] }) }),
    });
    provider.use(async (context, next) => {
      if (context.path === "/auth") this.asked.push(new URLSearchParams(context.querystring));
      await next();
      if (context.body?.id_token && this.forge) context.body.id_token = this.forge(context.body.id_token);
    });
    const serve = provider.callback();
    this.#server.on("request", async (request, response) => {
      if (!request.url?.startsWith("/interaction/")) return serve(request, response);
      if (request.method === "GET") return response.setHeader("content-type", "text/html").end(LOGIN);
      const accountId = new URLSearchParams(Buffer.concat(await request.toArray()).toString()).get("name");
      const grant = new provider.Grant({ accountId, clientId: "natter" });
      grant.addOIDCScope("openid email profile groups");
      return provider.interactionFinished(request, response, { login: { accountId }, consent: { grantId: await grant.save() } });
    });
    return this;
  }

  stop() {
    this.#server.close();
    this.#server.closeAllConnections();
  }
}
