"""What the loop is doing, as the page shows it."""

from dataclasses import replace

from appliance.daemon.loop import Loop
from appliance.daemon.wave import live_wave
from appliance.store import Store
from web.live import DeviceStatus, Status

RECENT_EVENTS = 10
CLOCK_NOT_SET = (
    "The clock has not been set from the network yet, so the date may be wrong. "
    "Nights are corrected when it is."
)


def current_status(loop: Loop, store: Store) -> Status:
    with loop.turn:
        now_s = loop.wall.clock.monotonic()
        life, seen, stretch = loop.life, loop.seen, loop.keeper.latest
        state = life.state(now_s)
        status = Status(
            state=state,
            simulated=loop.devices.simulated,
            breaths_per_min=seen.breaths_per_min,
            heart_bpm=seen.heart_bpm,
            posture=seen.posture,
            sound_db=seen.sound_db,
            devices=_devices(loop),
            calibration=life.calibrator.status(now_s) if life.calibrator else None,
            screen=life.screen.status(now_s) if life.screen else None,
        )
        if stretch and life.began_s is not None:
            origin_s = stretch.origin_s if stretch.night else stretch.start_s
            events = [event for event in seen.events if event.start_s >= stretch.start_s]
            status = replace(
                status,
                night_id=stretch.night.id if stretch.night else None,
                elapsed_s=round(max(now_s - origin_s, 0), 1),
                recent_events=tuple(
                    replace(event, start_s=round(event.start_s - origin_s, 1))
                    for event in events[-RECENT_EVENTS:]
                ),
            )
    if state == "finished":  # asked of the store, since it may have been joined or deleted
        for night in store.nights.last_recorded(1):
            status = replace(status, night_id=night.id)
    return replace(
        status,
        wave=live_wave(loop.senses.recent_pieces(), now_s),
        warnings=loop.keeper.warnings() + (() if loop.wall.is_set() else (CLOCK_NOT_SET,)),
    )


def _devices(loop: Loop) -> tuple[DeviceStatus, ...]:
    led_fault, button_fault = loop.panel.led_fault, loop.panel.button_fault
    return (
        *(
            DeviceStatus(device=health.device, working=health.working, detail=health.detail)
            for health in loop.senses.health.values()
        ),
        DeviceStatus(device="led", working=not led_fault, detail=led_fault or "Ready"),
        DeviceStatus(device="button", working=not button_fault, detail=button_fault or "Ready"),
    )
