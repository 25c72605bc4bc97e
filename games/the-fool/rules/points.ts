import { NO_SEAT, type TableView } from "./state.ts";

/** The Fool pays each other player 16 points between equals, more if favoured. Bots are not rated. */
export function pointsOf({ seats, fool }: TableView): number[] {
  const loser = fool === NO_SEAT ? undefined : seats[fool];
  const gains = seats.map((seat, index) =>
    loser?.player && seat.player && index !== fool
      ? Math.min(31, Math.max(1, 16 + Math.round((loser.rating - seat.rating) / 25)))
      : 0,
  );
  return gains.map((gain, index) => (index === fool ? gains.reduce((sum, paid) => sum - paid, 0) : gain));
}
