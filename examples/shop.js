// Serves shop.html, and vouches for its user.
import { createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";

const { NATTER_URL = "http://127.0.0.1:3000", NATTER_SIGNING_KEY, PORT = "8080" } = process.env;
const page = readFileSync(new URL("shop.html", import.meta.url), "utf8").replace("http://127.0.0.1:3000", NATTER_URL);

/** A JSON Web Token, as any library for them would make it. A real shop takes the claims from its own login.
 * @param {string} key */
function token(key) {
  const claims = { sub: "customer-1", plan: "gold", exp: Math.floor(Date.now() / 1000) + 600 };
  const signed = [{ alg: "HS256", typ: "JWT" }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString("base64url")).join(".");
  return `${signed}.${createHmac("sha256", key).update(signed).digest("base64url")}`;
}

createServer((request, response) => {
  if (request.url === "/token") response.end(NATTER_SIGNING_KEY ? token(NATTER_SIGNING_KEY) : "");
  else response.setHeader("content-type", "text/html; charset=utf-8").end(page);
}).listen(Number(PORT), "127.0.0.1", () => console.log(`http://127.0.0.1:${PORT}`));
