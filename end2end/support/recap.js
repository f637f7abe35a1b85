// Ends a failed run with a few lines on each failure, for a log of which only the end is kept.
import { stripVTControlCharacters } from "node:util";

export default class Recap {
  #failures = [];

  onTestEnd(test, { status, errors }) {
    if (status === test.expectedStatus || status === "skipped") return;
    const brief = ({ message = "", location }) => [...stripVTControlCharacters(message).split("\n").filter((line) => line.trim()).slice(0, 10), `at line ${location?.line}`];
    this.#failures.push(test.titlePath().join(" "), ...errors.slice(0, 2).flatMap(brief).map((line) => `    ${line.slice(0, 160)}`));
  }

  onEnd() {
    if (this.#failures.length) console.log(["In short:", ...this.#failures].join("\n"));
  }
}
