// Any of Natter's models, through OpenAI's own package.
import OpenAI from "openai";

const { NATTER_URL = "http://127.0.0.1:3000", NATTER_TOKEN, MODEL } = process.env;
const client = new OpenAI({ baseURL: `${NATTER_URL}/v1`, apiKey: NATTER_TOKEN });

const model = MODEL ?? (await client.models.list()).data[0].id;
const stream = await client.chat.completions.create({ model, stream: true, messages: [{ role: "user", content: process.argv[2] ?? "Hello" }] });
for await (const chunk of stream) process.stdout.write(chunk.choices[0]?.delta.content ?? "");
console.log();
