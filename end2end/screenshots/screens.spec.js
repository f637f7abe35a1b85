// Run by scripts/screenshots.
import { phone, test } from "../support/fixtures.js";
import { visitPlainScreens } from "../support/plain-screens.js";
import { visitScreens } from "../support/screens.js";
import { visitVoiceScreens } from "../support/voice.js";

for (const [device, options] of Object.entries({ desktop: { viewport: { width: 1200, height: 800 } }, phone: { ...phone, viewport: { width: 390, height: 880 } } })) {
  for (const [kind, visit] of Object.entries({ screen: visitScreens, "plain page": visitPlainScreens, "screen of voice": visitVoiceScreens })) test(`every ${kind} of a ${device}`, async ({ natter, provider, browsers }) => {
    await visit({ natter, provider, browsers }, { ...options, reducedMotion: "reduce" }, async (name, page) => {
      for (const colorScheme of ["dark", "light"]) {
        await page.emulateMedia({ colorScheme });
        await page.screenshot({ path: `${process.env.SHOTS}/${name}-${device}-${colorScheme}.png`, fullPage: name.startsWith("plain-") });
      }
    });
  });
}
