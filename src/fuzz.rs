//! Runs a parser's check on many inputs: on a few hundred in the tests, and under libFuzzer in `scripts/fuzz`.

/// `examples` are well-formed inputs to start from. The check must hold for any bytes.
pub fn fuzz(examples: &[impl AsRef<[u8]>], check: fn(&[u8])) {
    let examples = Vec::from_iter(examples.iter().map(AsRef::as_ref));
    #[cfg(fuzzing)]
    lib_fuzzer::run(&examples, check);
    examples.iter().copied().for_each(check);
    for seed in 0..300 {
        let mut random = fastrand::Rng::with_seed(seed);
        let [own, other] = [(); 2].map(|()| examples[random.usize(..examples.len())]);
        let (cut, from) = (random.usize(..=own.len()), random.usize(..=other.len()));
        let piece = &other[from..other.len().min(from + random.usize(..30))];
        check(&[&own[..cut], piece, &own[own.len().min(cut + random.usize(..10))..]].concat());
    }
}

#[cfg(fuzzing)]
#[allow(unsafe_code, reason = "libFuzzer is a C library")]
mod lib_fuzzer {
    use std::{
        ffi::{CString, c_char, c_int},
        sync::OnceLock,
    };

    static CHECK: OnceLock<fn(&[u8])> = OnceLock::new();

    unsafe extern "C" {
        fn LLVMFuzzerRunDriver(
            count: *mut c_int,
            arguments: *mut *const *const c_char,
            each: extern "C" fn(*const u8, usize) -> c_int,
        ) -> c_int;
    }

    /// A panic cannot leave it, and so aborts, which has libFuzzer keep the input.
    extern "C" fn each(bytes: *const u8, length: usize) -> c_int {
        // SAFETY: libFuzzer lends this many bytes for the call, at an address that is never null.
        CHECK.wait()(unsafe { std::slice::from_raw_parts(bytes, length) });
        0
    }

    /// It works in `NATTER_FUZZ_FOLDER`, whose file `flags` has its arguments, one on each line.
    pub fn run(examples: &[&[u8]], check: fn(&[u8])) {
        std::env::set_current_dir(std::env::var("NATTER_FUZZ_FOLDER").unwrap()).unwrap();
        for (at, example) in examples.iter().enumerate() {
            std::fs::write(format!("corpus/example-{at}"), example).unwrap();
        }
        let flags = std::fs::read_to_string("flags").unwrap();
        let flags = ["fuzz"].into_iter().chain(flags.lines());
        let flags = Vec::from_iter(flags.map(|flag| CString::new(flag).unwrap()));
        let pointers =
            Vec::from_iter(flags.iter().map(|flag| flag.as_ptr()).chain([std::ptr::null()]));
        CHECK.set(check).unwrap();
        // SAFETY: the arguments outlive the call.
        unsafe { LLVMFuzzerRunDriver(&mut (flags.len() as c_int), &mut pointers.as_ptr(), each) };
    }
}
