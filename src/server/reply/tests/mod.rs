mod any_bytes;
mod next_turn;
mod play;
mod recordings;
mod writer;
