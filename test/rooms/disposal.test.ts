import assert from "node:assert/strict";
import { mock } from "node:test";
import { matchMaker } from "@colyseus/core";
import { EntityRoom } from "../../rooms/entity-room.ts";
import lab from "../fixtures/lab.ts";
import { afterTest } from "../support/cleanup.ts";
import { logIn, rawClient, reserve } from "../support/raw-client.ts";
import { serve } from "../support/server.ts";
import { until } from "../support/until.ts";

const hasSeat = (room, { sessionId }) => room.hasReservedSeat(sessionId);
const isGone = ({ roomId }) => !matchMaker.getLocalRoomById(roomId);

describe("An entity's room", () => {
  it("is disposed when its only seat lapses, and the next join gets a new one", async () => {
    const { onCreate } = EntityRoom.prototype;
    const hurried = mock.method(EntityRoom.prototype, "onCreate", function (options) {
      this.seatReservationTimeout = 0.05;
      onCreate.call(this, options);
    });
    afterTest(() => hurried.mock.restore());
    const { url } = await serve(lab);
    const login = await logIn(url);
    const seat = await reserve(url, login);
    assert.equal(seat.status, 200);
    await until(() => isGone(seat));
    assert.deepEqual(await matchMaker.query(), []);

    hurried.mock.restore();
    assert.equal((await (await rawClient(url, login)).command("count")).result, 1);
  });

  it("outlasts its last client while a seat is open, and is disposed when that lapses", async () => {
    const { url } = await serve(lab);
    const login = await logIn(url);
    const client = await rawClient(url, login);
    const [{ roomId }] = await matchMaker.query();
    const room = matchMaker.getLocalRoomById(roomId);
    room.seatReservationTimeout = 0.5;
    const seat = await reserve(url, login, { client: "second" });
    assert.equal(seat.roomId, roomId);
    let hadSeatAtDisposal;
    const { onDispose } = room;
    room.onDispose = () => ((hadSeatAtDisposal = hasSeat(room, seat)), onDispose.call(room));

    client.socket.close();
    await until(() => hadSeatAtDisposal !== undefined);
    assert.deepEqual([hadSeatAtDisposal, isGone(room)], [false, true]);
  });
});
