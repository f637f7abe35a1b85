// @ts-check
// Waiting, and summing times up.
import { setTimeout as sleep } from "node:timers/promises";

/** @param {number[]} values @param {number} share */
export const quantile = (values, share) => values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];
/** @param {number[]} values */
export const median = (values) => quantile(values, 0.5);

/** A check that throws is tried again too.
 * @param {string} what @param {() => Promise<unknown>} check @param {number} ms @param {number} every */
export async function until(what, check, ms, every) {
  let cause;
  for (const end = Date.now() + ms; Date.now() < end; await sleep(every)) {
    if (await check().catch((error) => void (cause = error))) return;
  }
  throw new Error(`timed out waiting for ${what}`, { cause });
}
