<script lang="ts">
  import type { Thread } from '../../../collector/reconstruct/model/thread.ts'
  import { formatDuration } from '../format/quantity.ts'
  import { threadHref } from '../shell/href.ts'
  import Icon from '../ui/Icon.svelte'
  import { eventTone, hopTone } from '../ui/status.ts'
  import HopMark from './HopMark.svelte'
  import type { Lane } from './lanes.ts'
  import type { SequenceRow } from './sequence.ts'
  import { eventLabel, lastWord, messageName } from './timeline.ts'

  const { row, lanes, thread }: { row: SequenceRow; lanes: Lane[]; thread: Thread } = $props()
  const { entry, stops, y, waitMs, notes } = $derived(row)
  const from = $derived(stops[0]?.lane ?? 0)
  const percent = (lanesWide: number): string => `${(100 * lanesWide) / lanes.length}cqw`
  const isRight = (lane: number): boolean => lane > (lanes.length - 1) / 2
</script>

<div class="entry">
  {#each lanes as { key }, lane (key)}<i class="lifeline" style:left={percent(lane + 0.5)}></i>{/each}

  {#if entry.kind === 'event'}
    <p
      class="beside ink small"
      data-tone={eventTone(entry.event)}
      class:leftwards={isRight(from)}
      style:--x={percent(from + 0.5)}
      style:top="{y - 10}px"
    >
      <span><Icon name="event" /></span>
      <span class="clip" title={entry.event.text}>
        {eventLabel(entry)}
      </span>
    </p>
  {:else if entry.kind === 'owed'}
    <p class="around" style:--x={percent(from + 0.5)} style:top="{y - 10}px">
      <span class="tag" data-tone={entry.thread.status}>owes {entry.party.owes.join(' or ')}</span>
    </p>
  {:else}
    {#if waitMs !== null}
      <p class="around" style:--x={percent(from + 0.5)} style:top="6px">
        <span class="tag wait">waited {formatDuration(waitMs)}</span>
      </p>
    {/if}
    <p
      class="beside name"
      class:leftwards={stops[1]?.lane === from ? isRight(from) : (stops[1]?.lane ?? Infinity) < from}
      style:--x={percent(from + 0.5)}
      style:top="{y - 27}px"
    >
      <strong class="clip" title={entry.kind === 'message' ? entry.message.type : null}>
        {messageName(entry.message)}
      </strong>
      {#if entry.kind === 'inferred'}<span class="muted small">inferred</span>{/if}
      {#if entry.kind === 'message' && entry.message.offered}<span class="muted small">QR code or link</span>{/if}
      {#if entry.thread !== thread}
        <a class="link small clip" href={threadHref(entry.thread.id)}>
          {entry.thread.id === thread.parentId ? 'parent' : 'child'} thread
        </a>
      {/if}
    </p>

    {#each stops as { lane, y, placed, leg }, index (index)}
      {#if leg}
        <div
          class="leg {leg.look}"
          class:leftwards={lane < leg.from.lane}
          class:turns={y > leg.from.y}
          class:stays={lane === leg.from.lane}
          style:left={percent(Math.min(lane, leg.from.lane) + 0.5)}
          style:width={percent(Math.abs(lane - leg.from.lane))}
          style:top="{leg.from.y}px"
          style:height="{y - leg.from.y + 1}px"
        >
          <span class="row muted caption">
            {#if leg.endpoint}<span class="clip" title="Sent to {leg.endpoint}">{leg.endpoint}</span>{/if}
            {#if typeof placed?.hop.transitMs === 'number'}
              <span class="number" title="In transit">{formatDuration(placed.hop.transitMs)}</span>
            {/if}
          </span>
        </div>
      {/if}
      <div class="stop" style:left={percent(lane + 0.5)} style:top="{y}px">
        {#if placed}
          <HopMark {placed} />
        {:else}
          <span class="silent muted" title="Not reported">{leg?.look === 'unreached' ? '?' : ''}</span>
        {/if}
      </div>
    {/each}

    {#each notes as { lane, y, placed } (placed.key)}
      <p class="around" style:--x={percent(lane + 0.5)} style:top="{y + 2}px">
        <span class="tag" data-tone={hopTone(placed.hop)} title={lastWord(placed.hop)}>
          {placed.hop.errorRole === 'overruled' ? 'Overruled: ' : ''}{lastWord(placed.hop)}
        </span>
      </p>
    {/each}
  {/if}
</div>

<style>
  .entry {
    position: relative;
    container-type: inline-size;
  }

  .entry > *,
  .silent {
    position: absolute;
  }

  .lifeline {
    inset-block: 0;
    width: 1px;
    background: var(--line);
  }

  .beside {
    inset-inline: calc(var(--x) - 7px) 8px;
    display: flex;
    align-items: center;
    gap: 6px;
    height: 20px;
    white-space: nowrap;
  }

  .beside.leftwards {
    inset-inline: 8px calc(100% - var(--x) - 7px);
    flex-direction: row-reverse;
  }

  .beside > * {
    background: var(--row);
  }

  .name {
    padding-inline: 20px 0;
  }

  .name.leftwards {
    padding-inline: 0 20px;
  }

  /* Centred on its lane where there is room, and pushed inwards where there is none. */
  .around {
    inset-inline: 0;
    display: flex;
  }

  .around .tag {
    max-width: min(100% - 16px, 560px);
    translate: clamp(8px, var(--x) - 50%, 100cqw - 100% - 8px);
  }

  .wait {
    box-shadow: inset 0 0 0 1px var(--line);
  }

  .leg {
    --stroke: 1.5px solid var(--muted);
    --head: var(--muted);
    border-bottom: var(--stroke);
  }

  .unseen {
    --stroke: 1.5px dashed var(--muted);
  }

  .unreached {
    --stroke: 2px dotted var(--faint);
    --head: transparent;
  }

  .turns:not(.leftwards) {
    border-left: var(--stroke);
    border-bottom-left-radius: 8px;
  }

  .turns.leftwards {
    border-right: var(--stroke);
    border-bottom-right-radius: 8px;
  }

  .leg:not(.stays)::after {
    position: absolute;
    right: 10px;
    bottom: -4.5px;
    width: 8px;
    height: 8px;
    background: var(--head);
    clip-path: polygon(0 0, 100% 50%, 0 100%);
    content: '';
  }

  .leg.leftwards::after {
    left: 10px;
    scale: -1 1;
  }

  .caption {
    position: absolute;
    top: calc(100% + 3px);
    left: 50%;
    max-width: max(100% - 56px, 48px);
    background: var(--row);
    font-size: 11px;
    line-height: 14px;
    translate: -50%;
  }

  .stays .caption {
    top: calc(50% - 7px);
    left: 28px;
    translate: none;
  }

  .silent {
    z-index: 1;
    width: 18px;
    height: 18px;
    border: 1.5px dashed var(--faint);
    border-radius: 50%;
    background: var(--row);
    font-size: 11px;
    font-weight: 600;
    line-height: 16px;
    text-align: center;
    translate: -50% -50%;
  }
</style>
