// Documents as LibreOffice saves them.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, parse } from "node:path";

const NAMESPACES = Object.entries({ office: "office", text: "text", table: "table", draw: "drawing", presentation: "presentation", svg: "svg-compatible", style: "style", number: "datastyle", fo: "xsl-fo-compatible" })
  .map(([prefix, name]) => `xmlns:${prefix}="urn:oasis:names:tc:opendocument:xmlns:${name}:1.0"`).join(" ");

/** The source of an OpenDocument file, whose `kind` is text, spreadsheet or presentation. */
export const flat = (kind, body, styles = "") =>
  `<?xml version="1.0" encoding="UTF-8"?><office:document ${NAMESPACES} xmlns:of="urn:oasis:names:tc:opendocument:xmlns:of:1.2" office:version="1.2" office:mimetype="application/vnd.oasis.opendocument.${kind}">` +
  `<office:automatic-styles>${styles}</office:automatic-styles><office:body><office:${kind}>${body}</office:${kind}></office:body></office:document>`;

export function inFolder(work) {
  const folder = mkdtempSync(join(tmpdir(), "natter-office-"));
  try {
    return work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Saves the file `name` in each format, as `soffice --convert-to` names them. */
export const saveAs = (name, source, ...formats) =>
  inFolder((folder) => {
    writeFileSync(join(folder, name), source);
    return formats.map((format) => {
      execFileSync("soffice", [`-env:UserInstallation=file://${folder}/profile`, "--headless", "--convert-to", format, "--outdir", join(folder, "out"), join(folder, name)], { stdio: "pipe" });
      return readFileSync(join(folder, "out", `${parse(name).name}.${format.split(":")[0]}`));
    });
  });

/** A PDF that holds only a picture of the first page of another. */
export function scanned(pdf) {
  const png = execFileSync("pdftoppm", ["-png", "-r", "50", "-singlefile", "-"], { input: pdf });
  const frame = `<draw:frame text:anchor-type="as-char" svg:width="10cm" svg:height="14cm"><draw:image><office:binary-data>${png.toString("base64")}</office:binary-data></draw:image></draw:frame>`;
  return saveAs("scan.fodt", flat("text", `<text:p>${frame}</text:p>`), "pdf")[0];
}

export const filePart = (filename, bytes, mediaType = "application/octet-stream") => ({ type: "file", filename, mediaType, url: `data:${mediaType};base64,${Buffer.from(bytes).toString("base64")}` });
export const pixel = Buffer.from("iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8DwHwAFBQIAX8jx0gAAAABJRU5ErkJggg==", "base64");

/** A ZIP archive that holds so many megabytes of spaces under this name. */
export const zip = (name, megabytes) => execFileSync("python3", ["-c", `import io,sys,zipfile
with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive, archive.open("${name}", "w") as part:
    for _ in range(${megabytes}): part.write(b" " * 1000000)
sys.stdout.buffer.write(out.getvalue())`], { maxBuffer: 1e8 });

/** LibreOffice's command line cannot set a password, but a macro can. */
export const withOfficePassword = (docx) =>
  inFolder((folder) => {
    const soffice = (...args) => execFileSync("soffice", [`-env:UserInstallation=file://${folder}/profile`, "--headless", ...args], { stdio: "pipe" });
    soffice("--terminate_after_init");
    writeFileSync(join(folder, "open.docx"), docx);
    writeFileSync(join(folder, "profile/user/basic/Standard/Module1.xba"), `<script:module xmlns:script="http://openoffice.org/2000/script" script:name="Module1" script:language="StarBasic">
      Sub Main
        Dim how(1) As New com.sun.star.beans.PropertyValue
        how(0).Name = "FilterName" : how(0).Value = "MS Word 2007 XML" : how(1).Name = "EncryptionData"
        Dim keys(1) As New com.sun.star.beans.NamedValue
        keys(0).Name = "CryptoType" : keys(0).Value = "Standard" : keys(1).Name = "OOXPassword" : keys(1).Value = "secret"
        how(1).Value = keys()
        report = StarDesktop.loadComponentFromURL("file://${folder}/open.docx", "_blank", 0, Array())
        report.storeToURL("file://${folder}/locked.docx", how())
        report.close(True)
      End Sub</script:module>`);
    soffice("macro:///Standard.Module1.Main");
    return readFileSync(join(folder, "locked.docx"));
  });
