// A real book of over 300 pages, and questions about it: Debian's Reference and its FAQ, as Debian ships them.
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { inFolder } from "./office.js";

const PARTS = ["/usr/share/debian-reference/debian-reference.en.pdf", "/usr/share/doc/debian/FAQ/debian-faq.en.pdf.gz"];

export const hasBook = PARTS.every((path) => existsSync(path));

/** Each question has the pages that answer it, as Poppler reads them. Another edition may lack a few. */
export function book() {
  const pdf = inFolder((folder) => {
    writeFileSync(join(folder, "faq.pdf"), gunzipSync(readFileSync(PARTS[1])));
    execFileSync("pdfunite", [PARTS[0], join(folder, "faq.pdf"), join(folder, "book.pdf")]);
    return readFileSync(join(folder, "book.pdf"));
  });
  const pages = execFileSync("pdftotext", ["-", "-"], { input: pdf, encoding: "utf8", maxBuffer: 1e8 }).split("\f").slice(0, -1).map((text) => text.replace(/\s+/g, " "));
  const lines = readFileSync(new URL("questions.tsv", import.meta.url), "utf8").trim().split("\n").filter((line) => !line.startsWith("#"));
  const questions = lines.map((line) => line.split("\t")).map(([text, words]) => ({ text, pages: pages.flatMap((page, at) => (page.includes(words) ? [at + 1] : [])) }));
  return { pdf, pages: pages.length, questions: questions.filter((question) => question.pages.length) };
}
