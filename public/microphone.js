// The audio worklet. It brings the microphone's sound down to 16 kHz, and hands it on every 20 ms.
// src/client/voice/microphone.rs is the other end.

/** TypeScript has no description of a worklet's scope.
 * @type {{ sampleRate: number, AudioWorkletProcessor: new () => { port: MessagePort }, registerProcessor(name: string, processor: unknown): void }} */
const scope = /** @type {any} */ (globalThis);
const STEP = scope.sampleRate / 16_000;

scope.registerProcessor("microphone", class extends scope.AudioWorkletProcessor {
  frame = new Int16Array(320);
  filled = 0;
  /** Each sample that goes out is the mean of those that it covers, some of them in part. */
  sum = 0;
  covered = 0;

  /** @param {Float32Array[][]} inputs */
  process([[samples = new Float32Array(128)]]) {
    for (const sample of samples) {
      let left = 1;
      while (this.covered + left >= STEP) {
        const share = STEP - this.covered;
        this.put((this.sum + sample * share) / STEP);
        [left, this.sum, this.covered] = [left - share, 0, 0];
      }
      this.sum += sample * left;
      this.covered += left;
    }
    return true;
  }

  /** @param {number} sample */
  put(sample) {
    this.frame[this.filled++] = Math.max(-1, Math.min(1, sample)) * 32_767;
    if (this.filled < this.frame.length) return;
    this.port.postMessage(this.frame.buffer, []);
    this.filled = 0;
  }
});
