import asyncio
from uuid import uuid4

from backend.ways.live.hub import open_hub
from backend.ways.live.mailboxes import AgentMailbox
from tests.backend.ways.live.messages import preview
from tests.waiting import PATIENCE_S


def test_stalled_viewer_keeps_one_preview_and_delays_no_other(settings):
    recording_id, device_id = uuid4(), uuid4()
    previews = [preview(recording_id, elapsed_s) for elapsed_s in range(50)]

    async def main():
        async with open_hub(settings.database_url) as hub, asyncio.timeout(PATIENCE_S):
            with (
                hub.watching(recording_id, device_id) as stalled,
                hub.watching(recording_id, device_id) as lively,
            ):
                for shown in previews:
                    hub.show_preview(AgentMailbox(uuid4()), shown)
                    assert (await lively.next()).preview == shown.model_dump_json()
                return await stalled.next()

    assert asyncio.run(main()).preview == previews[-1].model_dump_json()


def test_process_hears_only_the_scans_that_it_asked_for(settings):
    wanted, unwanted, device_id = uuid4(), uuid4(), uuid4()

    async def main():
        async with (
            open_hub(settings.database_url) as here,
            open_hub(settings.database_url) as there,
            asyncio.timeout(PATIENCE_S),
        ):
            with (
                here.attending(device_id, uuid4()) as agent,
                there.watching(wanted, device_id) as asking,
                there.watching(unwanted, device_id) as silent,
            ):
                there.ask_for(wanted, device_id)
                while not agent.audience(wanted):
                    await asyncio.sleep(0.01)
                for recording_id in (unwanted, wanted):
                    here.show_preview(agent, preview(recording_id))
                    here.show_good_beats(agent, recording_id, 3)
                while not (await asking.next()).good_beats:
                    pass
                return await silent.next()

    news = asyncio.run(main())
    assert (news.preview, news.good_beats) == (None, 0)


def test_agent_yields_only_to_another_agent_that_came_later():
    mailbox = AgentMailbox(mine := uuid4())
    for run_id in ("earlier", str(mine), str(mine)):
        mailbox.deliver("arrived", run_id)
    assert not mailbox.replaced
    mailbox.deliver("arrived", "later")
    assert mailbox.replaced
