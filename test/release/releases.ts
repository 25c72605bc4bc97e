/** The released commits, oldest first. Every guard in this folder runs once for each of them. */
export const RELEASES = ["808b2c04308e6d2694bd48b1a8efe9b4ffacbdd2"];
