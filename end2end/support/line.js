// The line between a browser and the server, on loopback. It can hang, and it can be slow.
import { once } from "node:events";
import { connect, createServer } from "node:net";

export class Line {
  hanging = false;
  /** Each way, and for a new connection once more both ways. */
  delayMs = 0;
  bytesPerSecond = Infinity;
  #pairs = new Set();
  #server;

  /** @param {number} port the server's */
  async start(port) {
    // When each direction is free again. All connections share it.
    const [up, down] = [{ free: 0 }, { free: 0 }];
    this.#server = createServer({ noDelay: true }, (near) => {
      const pair = { near, far: connect({ port, host: "127.0.0.1", noDelay: true }), dead: this.hanging };
      this.#pairs.add(pair);
      this.#carry(pair, near, pair.far, up, performance.now() + 2 * this.delayMs);
      this.#carry(pair, pair.far, near, down, 0);
    });
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    this.url = `http://127.0.0.1:${this.#server.address().port}`;
    return this;
  }

  #carry(pair, from, to, direction, open) {
    let queue = Promise.resolve();
    const later = (bytes, act) => {
      direction.free = Math.max(direction.free, performance.now()) + (1000 * bytes) / this.bytesPerSecond;
      const due = Math.max(direction.free, open) + this.delayMs;
      const wait = () => due > performance.now() && new Promise((resolve) => setTimeout(resolve, due - performance.now()));
      queue = queue.then(wait).then(() => pair.dead || act());
    };
    from.on("data", (bytes) => later(bytes.length, () => to.write(bytes)));
    from.on("close", () => later(0, () => to.end())).on("error", () => {});
  }

  /** No connection is closed, and none that exists by the end of it ever carries anything again. */
  hang() {
    this.hanging = true;
    for (const pair of this.#pairs) pair.dead = true;
  }

  /** Closes every connection, and hangs. */
  cut() {
    this.hang();
    for (const { near, far } of this.#pairs) [near, far].forEach((socket) => socket.destroy());
  }

  stop() {
    this.#server.close();
    this.cut();
  }
}
