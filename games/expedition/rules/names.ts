import { playerName } from "metaroom/lobby";

export const Name = playerName(20);
