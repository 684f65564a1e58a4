//! Unpacks Joe and Kuo's direction numbers (see LICENSE-JOE-KUO) into fixed-size records, so that
//! the program reads only the dimensions that it uses and parses nothing at start-up.

use std::path::PathBuf;

use sobol::params::JoeKuoD6;

include!("src/points/record.rs");

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=src/points/record.rs");
    let mut table = Vec::new();
    for dimension in JoeKuoD6::extended().dim_params {
        let fields = [dimension.m.len() as u32, dimension.a].into_iter().chain(dimension.m);
        for (width, field) in FIELD_BYTES.into_iter().zip(fields.chain(std::iter::repeat(0))) {
            assert!(field >> (8 * width) == 0, "a direction number outgrows its field");
            table.extend(&field.to_le_bytes()[..width]);
        }
    }
    let folder = std::env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR");
    std::fs::write(PathBuf::from(folder).join("joe-kuo.bin"), table)
}
