mod checker;
mod constraints;
mod errors;
mod quality;
mod random;
mod scale;
mod support;
