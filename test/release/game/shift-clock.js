// Moves this process's clock by CLOCK_MINUTES, so that a reminder comes due without a test waiting for it.
const shift = Number(process.env.CLOCK_MINUTES ?? 0) * 60_000;
const realNow = Date.now;
Date.now = () => realNow() + shift;
