// Pictures, video and sound as FFmpeg, ExifTool and libheif save them.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { inFolder } from "./office.js";

const run = (program, args, input) => execFileSync(program, args, { input, maxBuffer: 1e9, stdio: "pipe" });

/** Saves what an FFmpeg filter makes, in the format that `name` ends in. */
export const made = (name, filter, ...options) =>
  inFolder((folder) => {
    run("ffmpeg", ["-f", "lavfi", "-i", filter, ...options, join(folder, name)]);
    return readFileSync(join(folder, name));
  });

/** Red on the left and blue on the right. */
export const halves = (name, width, height) => made(name, `color=blue:${width}x${height},drawbox=w=iw/2:color=red:t=fill`, "-frames:v", "1");

/** As a phone that was held upright saves it: lying on its side, with where it was taken. */
export const fromPhone = (picture) =>
  run("exiftool", ["-n", "-Orientation=6", "-GPSLatitude=48.8", "-GPSLatitudeRef=N", "-GPSLongitude=2.3", "-GPSLongitudeRef=E", "-XMP:City=Paris", "-"], picture);

export const heic = (jpeg) =>
  inFolder((folder) => {
    writeFileSync(join(folder, "in.jpg"), jpeg);
    run("heif-enc", ["-o", join(folder, "out.heic"), join(folder, "in.jpg")]);
    return readFileSync(join(folder, "out.heic"));
  });

/** Its size, the colours of its top left and bottom right, and what it tells of a place or a turn. */
export function look(picture) {
  const [tags] = JSON.parse(run("exiftool", ["-json", "-"], picture));
  const pixels = inFolder((folder) => {
    writeFileSync(join(folder, "in"), picture);
    return run("ffmpeg", ["-i", join(folder, "in"), "-vf", "scale=8:8", "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]);
  });
  const colour = (pixel) => ["red", "green", "blue"][[...pixel].indexOf(Math.max(...pixel))];
  const notes = Object.keys(tags).filter((tag) => /GPS|City|Orientation/.test(tag));
  return { size: tags.ImageSize, corners: [pixels.subarray(0, 3), pixels.subarray(-3)].map(colour), notes };
}

export const bytesOf = (dataUrl) => Buffer.from(dataUrl.split(",")[1], "base64");
