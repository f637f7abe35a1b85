// The build adds this to the loader of the lazy code. A screen needs dozens of the small chunks that
// screens share, so those come in one file.

/** Where each is in that file.
 * @type {Record<string, [number, number]>} */
// @ts-expect-error -- The build puts it in.
const places = PLACES;

/** @type {Promise<ArrayBuffer> | undefined} */
let small;

/** @param {URL} url @returns {Promise<Response | ArrayBuffer>} */
export async function fetchChunk(url) {
  const place = places[url.pathname.replace(/.*\//, "")];
  if (!place) return fetch(url);
  try {
    return (await (small ??= fetchSmall(new URL("small_chunks.wasm", url)))).slice(...place);
  } catch (error) {
    small = undefined;
    throw error;
  }
}

/** @param {URL} url */
async function fetchSmall(url) {
  const response = await fetch(url);
  if (response.headers.get("content-type") !== "application/wasm") throw new Error(`${url} is not code`);
  return response.arrayBuffer();
}

/** @param {ReturnType<typeof fetchChunk>} coming @param {WebAssembly.Imports} imports */
export async function startChunk(coming, imports) {
  const chunk = await coming;
  return chunk instanceof Response ? WebAssembly.instantiateStreaming(chunk, imports) : WebAssembly.instantiate(chunk, imports);
}
