// Files are read as people save them, or refused with the cause.
import { execFileSync } from "node:child_process";
import { admin, expect, test } from "../support/fixtures.js";
import { streamedText, userMessage } from "../support/natter.js";
import { filePart, flat, saveAs, scanned, withOfficePassword, zip } from "../support/office.js";

const LINES = ["Käse & Brot kosten <4 €", "Цена сыра высока", "Καλημέρα κόσμε", "名前と値段"];
const cells = (...texts) => `<table:table-row>${texts.map((text) => `<table:table-cell><text:p>${text}</text:p></table:table-cell>`).join("")}</table:table-row>`;
const REPORT = flat(
  "text",
  LINES.map((line) => `<text:p>${line.replace("&", "&amp;").replace("<", "&lt;")}</text:p>`).join("") +
    `<text:p text:style-name="page">Prices<text:note text:note-class="footnote"><text:note-citation>1</text:note-citation><text:note-body><text:p>Before tax</text:p></text:note-body></text:note></text:p>` +
    `<table:table><table:table-column table:number-columns-repeated="2"/>${cells("Item", "Sum")}${cells("Total", "58")}</table:table>`,
  `<style:style style:name="page" style:family="paragraph"><style:paragraph-properties fo:break-before="page"/></style:style>`,
);
const withPassword = (options) => `pdf:writer_pdf_Export:${JSON.stringify(Object.fromEntries(Object.entries(options).map(([name, value]) => [name, { type: typeof value, value: String(value) }])))}`;

let chats = 0;
const attaching = (part) => ({ ...userMessage(""), parts: [part, { type: "text", text: "Read this" }] });
/** What the model gets for a file. */
async function read({ natter, provider }, name, bytes, claimed) {
  await natter.ask(`c${chats++}`, attaching(filePart(name, bytes, claimed)));
  return provider.calls.at(-1).prompt.replace(`Attached, ${name}:\n\n`, "").replace(/\s*Read this$/, "");
}

async function refusal(natter, name, bytes, claimed) {
  const response = await natter.post("refused", attaching(filePart(name, bytes, claimed)));
  expect(response.status).toBe(400);
  return (await response.json()).error.message;
}

test("a report reads the same as PDF, DOCX and HTML, whatever it is called", async ({ natter, provider }) => {
  const restricted = withPassword({ RestrictPermissions: true, PermissionPassword: "owner" });
  const [pdf, unprintable, docx, html] = saveAs("report.fodt", REPORT, "pdf", restricted, "docx", "html");
  const texts = [];
  for (const bytes of [pdf, unprintable, docx, html]) texts.push(await read({ natter, provider }, "photo.jpg", bytes, "image/jpeg"));
  for (const text of texts) for (const words of [...LINES, "Before tax", "58"]) expect(text).toContain(words);
  expect(texts[0]).toMatch(/^\[Page 1\]\n[^]*値段\n\n\[Page 2\]\nPrices/);
  expect(texts[1]).toBe(texts[0]);
  expect(texts[2]).toMatch(/Prices(\[\^\d\])\nItem \| Sum \|\nTotal \| 58 \|\n\n\[Footnotes\]\n\1: \s*Before tax$/);
  expect(texts[3]).not.toMatch(/<p|font-family/);
  expect((await natter.chat(`c${chats - 4}`)).messages[0].parts[0]).toEqual({ type: "file", filename: "photo.jpg", mediaType: "application/pdf", url: expect.stringMatching(/^\/api\/files\//) });
});

test("a workbook keeps its sheets, dates and results, and a talk its order and notes", async ({ natter, provider }) => {
  const dates = `<number:date-style style:name="d"><number:day/><number:text>.</number:text><number:month/><number:text>.</number:text><number:year/></number:date-style><style:style style:name="date" style:family="table-cell" style:data-style-name="d"/>`;
  const row = `<table:table-row><table:table-cell table:style-name="date" office:value-type="date" office:date-value="2024-02-01"/><table:table-cell/><table:table-cell table:formula="of:=0.1+0.2"/></table:table-row>`;
  const book = flat("spreadsheet", `<table:table table:name="Käse">${cells("Tag", "名前, 値段", "007")}${row}</table:table><table:table table:name="Leer"/><table:table table:name="Итог">${cells("58 €")}</table:table>`, dates);
  for (const bytes of saveAs("book.fods", book, "xlsx", "xls", "ods")) {
    expect(await read({ natter, provider }, "book", bytes)).toBe('[Sheet Käse]\nTag,"名前, 値段",007\n2024-02-01,,0.3\n\n[Sheet Итог]\n58 €');
  }
  const box = (text, role = "") => `<draw:frame ${role} svg:width="20cm" svg:height="3cm"><draw:text-box><text:p>${text}</text:p></draw:text-box></draw:frame>`;
  const notes = `<presentation:notes>${box("Speak slowly", 'presentation:class="notes"')}</presentation:notes>`;
  const numbers = Array.from({ length: 11 }, (_, at) => at + 1);
  const [talk] = saveAs("talk.fodp", flat("presentation", numbers.map((n) => `<draw:page>${box(`Слайд ${n}`)}${n === 2 ? notes : ""}</draw:page>`).join("")), "pptx");
  expect(await read({ natter, provider }, "talk", talk)).toBe(numbers.map((n) => `[Slide ${n}]\nСлайд ${n}${n === 2 ? "\n[Notes]\nSpeak slowly" : ""}`).join("\n\n"));
});

test("text that is not UTF-8 reaches the model with the right characters", { tag: "@both" }, async ({ natter, provider }) => {
  for (const [text, encoding] of [["Käse;4€", "WINDOWS-1252"], ["名前,値段", "SHIFT_JIS"], ["Käse\t名前", "UTF-16"]]) {
    const bytes = execFileSync("iconv", ["-f", "UTF-8", "-t", encoding], { input: text });
    expect(await read({ natter, provider }, "list.csv", bytes, "application/vnd.ms-excel")).toBe(text);
  }
});

test("a scanned PDF goes whole to a model that can see, and another is told of the missing text layer", async ({ natter, provider }) => {
  const scan = filePart("bill.pdf", scanned(saveAs("bill.txt", "Total 58", "pdf")[0]), "application/pdf");
  await natter.ask("sees", attaching(scan));
  expect(provider.calls[0].prompt[0].file.file_data).toBe(scan.url);
  provider.models.push({ id: "blind", architecture: { input_modalities: ["text"] } });
  await natter.kill();
  await natter.start();
  await natter.fn("list_models", new URLSearchParams(), await natter.cookie(admin));
  expect((await natter.ask("blind", attaching(scan), { model: "blind" })).at(-1).errorText).toContain("no text layer");
  expect(provider.calls).toHaveLength(1);
});

test("a file that cannot be read gets its cause, nothing is stored, and another chat streams on", async ({ natter, provider }) => {
  const [pdf, locked, docx, doc, odt] = saveAs("report.fodt", REPORT, "pdf", withPassword({ EncryptFile: true, DocumentOpenPassword: "secret" }), "docx", "doc", "odt");
  const files = [
    ["", "is empty"],
    [" \n", "has no text"],
    [pdf.subarray(0, pdf.length / 2), "cut off"],
    [docx.subarray(0, docx.length / 2), "cut off"],
    [locked, "password"],
    [doc, "old Office format"],
    [odt, "OpenDocument"],
    [zip("notes.txt", 1), "ZIP archive"],
    [zip("word/document.xml", 501), "unpacks to more than 500 MB"],
    [withOfficePassword(docx), "password"],
  ];
  const [call, other] = [provider.next(), natter.ask("other", "count")];
  for (const [bytes, cause] of files) {
    expect(await refusal(natter, "file", bytes)).toMatch(new RegExp(`^file .*${cause}`));
    (await call).say(".");
  }
  (await call).finish();
  expect(streamedText(await other)).toBe(".".repeat(files.length));
  expect(natter.sql("SELECT count(*) FROM chats")).toBe("1");
  await expect.poll(() => [natter.sql("SELECT count(*) FROM files"), natter.objects()]).toEqual(["0", []]);
});
