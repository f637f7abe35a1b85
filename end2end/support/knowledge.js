// Collections, and embeddings that a test can steer.
import { expect } from "@playwright/test";

const TOPICS = [/cheese|brie|dairy/i, /train|railway/i, /cat|kitten/i];

/** Has the provider embed each text by the topics that it names. Gives the calls that it gets. */
export function embedByTopic(provider) {
  const calls = [];
  provider.routes["/embeddings"] = (call) => (calls.push(call), answerByTopic(call));
  return calls;
}

export const vectorOf = (text) => [...TOPICS.map((topic) => Number(topic.test(text))), 0.1];
export const answerByTopic = (call) => call.answer(200, { data: call.body.input.map((text, index) => ({ index, embedding: vectorOf(text) })).toReversed() });

export class Collection {
  static async create(natter, cookie, name, files = {}) {
    const made = Object.assign(new Collection(), { natter, cookie, id: await natter.call("save_collection", { name, shared: false }, cookie) });
    for (const [file, bytes] of Object.entries(files)) expect((await made.add(file, bytes)).status).toBe(200);
    return made;
  }

  add(name, bytes) {
    return this.natter.upload(name, bytes, { cookie: this.cookie, collection: this.id });
  }

  async documents() {
    return (await this.natter.call("list_documents", { collection: this.id }, this.cookie)).documents;
  }

  async indexed(timeout) {
    await expect.poll(async () => (await this.documents()).filter(({ indexing }) => indexing !== "done"), { timeout }).toEqual([]);
    return this;
  }

  search(question, by = "both") {
    return this.natter.call("search_collection", { collection: this.id, question, by }, this.cookie);
  }
}
