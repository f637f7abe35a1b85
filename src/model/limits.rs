//! How large each input may be. `docs/limits.md` states these to users.

pub const MB: usize = 1_000_000;

/// The text of one message.
pub const MESSAGE_BYTES: usize = 2 * MB;
/// All that one reply holds, Continue included.
pub const REPLY_BYTES: usize = 4 * MB;
pub const PARTS_IN_A_MESSAGE: usize = 1_000;
/// The history that an API request may start a chat with.
pub const MESSAGES_IN_A_REQUEST: usize = 10_000;
/// An API request carries a chat's history and its files.
pub const API_REQUEST_BYTES: usize = 32 * MB;
/// Room for the longest message when JSON escapes every byte of it.
pub const PAGE_REQUEST_BYTES: usize = 6 * MESSAGE_BYTES + MB;
/// What a caller who is not signed in may send.
pub const SIGNED_OUT_REQUEST_BYTES: usize = 64_000;
pub const INSTRUCTIONS_BYTES: usize = 200_000;
/// A context size or an output cap.
pub const TOKENS: u32 = 100_000_000;
/// The name of a connection or a model, or an alias.
pub const NAME_CHARS: usize = 60;
pub const ALIASES_OF_A_MODEL: usize = 20;
pub const CACHE_SECONDS: u32 = 365 * 86_400;
pub const TITLE_CHARS: usize = 200;
pub const SEARCH_CHARS: usize = 500;
pub const EMAIL_BYTES: usize = 254;
pub const PASSWORD_CHARS: std::ops::RangeInclusive<usize> = 8..=1_000;
pub const MODEL_BYTES: usize = 500;
/// A provider's key, or its address.
pub const CONNECTION_FIELD_BYTES: usize = 8_000;
pub const MODELS_SIDE_BY_SIDE: usize = 4;
pub const PINNED_CHATS: usize = 200;
pub const FOLDERS: usize = 500;
/// The chats that one request moves or deletes.
pub const CHATS_AT_ONCE: usize = 200;
pub const SAVED_PROMPTS: usize = 500;
pub const SAVED_PROMPT_BYTES: usize = 50_000;
pub const COMMENT_CHARS: usize = 5_000;
pub const FILES_IN_A_MESSAGE: usize = 50;
pub const FILE_NAME_CHARS: usize = 200;
pub const PICTURE_BYTES: usize = 20 * MB;
/// A picture is shrunk until neither side is longer.
pub const PICTURE_PIXELS: u32 = 2_048;
/// Video and sound.
pub const RECORDING_BYTES: usize = 200 * MB;
/// What stands for a video, where a model takes none.
pub const FRAMES: usize = 8;
/// A document, and the text that is read from it.
pub const DOCUMENT_BYTES: usize = 100 * MB;
pub const COLLECTIONS: usize = 200;
pub const FILES_IN_A_COLLECTION: usize = 2_000;
/// Those of one chat, or of one folder.
pub const ATTACHED_COLLECTIONS: usize = 20;
/// What an Office file may unpack to.
pub const UNPACKED_BYTES: usize = 500 * MB;
pub const DIAGRAM_BYTES: usize = 20_000;
/// The messages that may wait for one chat's reply to end.
pub const QUEUED_MESSAGES: usize = 50;
/// All that may wait in one browser's outbox.
pub const OUTBOX_ITEMS: usize = 1_000;
/// The newest chats that a browser keeps, besides the pinned ones.
pub const COPIED_CHATS: usize = 200;
/// The messages of all chats that a browser keeps.
pub const COPY_BYTES: usize = 50 * MB;
/// Of a longer chat, a browser keeps the end.
pub const COPIED_CHAT_BYTES: usize = 2 * MB;
pub const PUSH_ENDPOINT_BYTES: usize = 4_000;
pub const ASSISTANTS: usize = 200;
pub const ASSISTANT_VERSIONS: u32 = 1_000;
/// Its example exchanges, and its starters.
pub const ASSISTANT_EXAMPLES: usize = 20;
pub const STARTER_CHARS: usize = 500;
/// As a data URL.
pub const ASSISTANT_PICTURE_BYTES: usize = 40_000;
pub const MEMORIES: usize = 1_000;
pub const MEMORY_CHARS: usize = 500;
pub const TOOL_SERVERS: usize = 100;
/// All that describes one, its secrets included.
pub const TOOL_SERVER_BYTES: usize = 64_000;
/// The most that OpenAI takes in a request.
pub const TOOLS_IN_A_CHAT: usize = 128;
pub const CALLS_IN_A_STEP: usize = 32;
/// What a model gets of one call's result.
pub const TOOL_RESULT_BYTES: usize = 50_000;
/// What the page reader downloads.
pub const WEB_PAGE_BYTES: usize = 20 * MB;
pub const ARTIFACT_BYTES: usize = MB;
pub const INVITATIONS_AT_ONCE: usize = 1_000;
pub const TIERS: usize = 100;
pub const BLOCKED_TERMS: usize = 10_000;
/// A blocked term, a group's name or a domain.
pub const TERM_CHARS: usize = 200;
/// What a form of a page without a client may send.
pub const FORM_BYTES: usize = 2 * MB;
pub const API_TOKENS: usize = 100;
/// The tools that a program or a host page declares, as JSON.
pub const CALLER_TOOLS_BYTES: usize = 200_000;
/// What it says of where its user is.
pub const CONTEXT_BYTES: usize = 50_000;
/// The most that OpenAI takes in a request.
pub const TEXTS_TO_EMBED: usize = 2_048;
/// Those of the API, or of one public assistant.
pub const ORIGINS: usize = 100;
pub const VISITOR_MESSAGE_CHARS: usize = 8_000;
/// With the page's context, its tools and their results. These two bound what one message can take of the day's cap.
pub const VISITOR_REQUEST_BYTES: usize = 100_000;
pub const VISITOR_ROUNDS: u32 = 5;
pub const VISITOR_CHAT_DAYS: u32 = 30;
pub const IMPORT_BYTES: u64 = 10_000 * MB as u64;
/// All that is read out of one, if it is packed.
pub const IMPORT_UNPACKED_BYTES: u64 = 2 * IMPORT_BYTES;
/// As it is in the file.
pub const IMPORTED_CHAT_BYTES: usize = 50 * MB;
/// In one chat, which is stored in one transaction.
pub const IMPORTED_MESSAGES: usize = 20_000;
/// Of sound that is transcribed in one piece. The browser cuts longer speech at its pauses.
pub const CLIP_SECONDS: usize = 60;
/// Of one dictation or turn, and of all sound that waits in a browser for its transcript.
pub const SPEECH_SECONDS: usize = 600;
/// In one request. OpenAI takes no more.
pub const SPOKEN_CHARS: usize = 4_096;
/// A user's sockets, and their requests for speech or a transcript.
pub const VOICE_CALLS: usize = 16;
