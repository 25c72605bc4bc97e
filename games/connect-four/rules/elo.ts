export const FIRST_RATING = 1200;

/** 10^(1/400), the odds that one rating point is worth. */
const ODDS_PER_POINT = 1.0057730630017383;
/** Past this gap the favourite's chances round to certainty. */
const WIDEST_GAP = 2000;

/** By multiplying, which gives the same bits in every JavaScript engine. `Math.pow` need not. */
function odds(points: number): number {
  let result = 1;
  for (let point = 0; point < Math.min(points, WIDEST_GAP); point++) result *= ODDS_PER_POINT;
  return result;
}

/** The points that a player gains and the opponent loses. `score` is 1 for a win, 0.5 for a draw, else 0. */
export function ratingChange(own: number, opponent: number, score: number, stake: number): number {
  if (own < opponent) return 0 - ratingChange(opponent, own, 1 - score, stake);
  const expected = 1 - 1 / (1 + odds(own - opponent));
  const change = stake * (score - expected);
  return change < 0 ? 0 - Math.round(-change) : Math.round(change);
}
