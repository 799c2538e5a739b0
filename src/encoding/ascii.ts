export const TAB = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const EQUALS = 0x3d;
export const HEX_DIGITS = "0123456789ABCDEF";
