<script lang="ts">
  import type { Thread } from '../../../collector/reconstruct/model/thread.ts'
  import { formatDuration } from '../format/quantity.ts'
  import Icon from '../ui/Icon.svelte'
  import { eventTone, hopTone } from '../ui/status.ts'
  import Rows from './Rows.svelte'
  import WaterfallTrack from './WaterfallTrack.svelte'
  import { axisOf } from './axis.ts'
  import { isSelected, select } from './selection.ts'
  import { describeHop, eventLabel, messageName, type Entry } from './timeline.ts'
  import { partLabels, parts, timesOf, waterfallRows, workOf, type WaterfallRow } from './waterfall.ts'
  import Name from '../ui/Name.svelte'

  const { thread, entries, origin }: { thread: Thread; entries: Entry[]; origin: number } = $props()
  const rows = $derived(waterfallRows(entries))
  /** In a long thread the axis follows the rows in view, or every bar would be a hairline. */
  let present = $state.raw<WaterfallRow[]>([])
  let axisWidth = $state(0)

  const axis = $derived(axisOf(present.flatMap(timesOf), present.flatMap(workOf), origin, axisWidth))
  const drawn = $derived(new Set(rows.flatMap(({ bars }) => bars.map(({ part }) => part))))
</script>

{#if rows.length > 0}
  <section class="card" aria-labelledby="waterfall">
    <header>
      <h2 id="waterfall">Waterfall</h2>
      <ul class="row wrap push muted small legend">
        {#each parts.filter((part) => drawn.has(part)) as part (part)}
          <li class="row"><i class="swatch" style:background="var(--{part})"></i>{partLabels[part]}</li>
        {/each}
        {#if axis.folds.length > 0}<li class="row"><i class="swatch folded"></i>Folded gap</li>{/if}
      </ul>
    </header>
    <Rows
      label="Hops over time"
      {rows}
      heightOf={() => 26}
      isChosen={({ placed }) => placed !== undefined && isSelected(placed)}
      onwindow={(window) => (present = window)}
    >
      {#snippet head()}
        <div class="line axis muted number">
          <span></span>
          <span class="labels" bind:clientWidth={axisWidth}>
            {#each axis.ends as text, index (index)}<span>{text}</span>{/each}
            {#each axis.labels as { left, text }, index (index)}<span class="between" style:left>{text}</span>{/each}
          </span>
          <span class="time wide-only">Transit, wait</span>
          <span class="time">Handling</span>
        </div>
      {/snippet}
      {#snippet row(row)}
        {@const { entry, placed, bars } = row}
        {#if placed}
          {@const { hop } = placed}
          {@const before = bars.find(({ part }) => part === 'transit' || part === 'waiting')}
          <button
            class="line"
            aria-pressed={isSelected(placed)}
            title={describeHop(placed)}
            onclick={() => select(placed)}
          >
            <span class="row who">
              <span class="ink" data-tone={hopTone(hop)}>
                <Icon name={hopTone(hop)} size={13} />
              </span>
              <Name name={hop.handler} />
              <span class="muted kind">{hop.kind}<span class="unseen-label">&nbsp;{hop.outcome}</span></span>
            </span>
            <WaterfallTrack {row} {axis} />
            <span class="time number muted wide-only">{before ? formatDuration(before.ms) : ''}</span>
            <span class="time number">{hop.queued ? 'queued' : formatDuration(hop.handlingMs)}</span>
          </button>
        {:else}
          <div class="line" class:message={entry.kind === 'message'}>
            {#if entry.kind === 'message'}
              <span class="row">
                <strong class="clip">{messageName(entry.message)}</strong>
                {#if entry.thread !== thread}
                  <span class="muted kind">{entry.thread.id === thread.parentId ? 'parent' : 'child'}</span>
                {/if}
              </span>
            {:else if entry.kind === 'event'}
              <span class="row who ink" data-tone={eventTone(entry.event)} title={eventLabel(entry)}>
                <Icon name="event" size={13} />
                <span class="clip">{entry.event.handler}</span>
                <span class="kind">
                  {entry.event.kind === 'webhook' ? 'webhook' : entry.event.state ? 'record' : 'event'}
                </span>
              </span>
            {/if}
            <WaterfallTrack {row} {axis} />
          </div>
        {/if}
      {/snippet}
    </Rows>
  </section>
{/if}

<style>
  section {
    padding-bottom: 8px;
  }

  .legend {
    gap: 2px 14px;
  }

  .legend li {
    gap: 6px;
  }

  .folded {
    background: var(--sunken);
    box-shadow: inset 0 0 0 1px var(--line-strong);
  }

  .line {
    display: grid;
    grid-template-columns: 220px minmax(0, 1fr) 80px 64px;
    column-gap: 12px;
    align-items: center;
    width: 100%;
    height: 100%;
    padding: 0 16px;
    outline-offset: -2px;
  }

  button:hover {
    background: var(--sunken);
  }

  button[aria-pressed='true'] {
    background: var(--accent-wash);
  }

  .message {
    box-shadow: inset 0 1px var(--line);
  }

  strong {
    font-weight: 600;
  }

  .axis {
    height: 30px;
    font-size: 11px;
  }

  .who {
    gap: 6px;
  }

  .kind {
    position: relative;
    flex: none;
    font-size: 11px;
  }

  .time {
    text-align: right;
  }

  button .time {
    font-size: var(--small);
  }

  .labels {
    position: relative;
    display: flex;
    align-items: center;
    justify-content: space-between;
    height: 100%;
  }

  .between {
    position: absolute;
    translate: -50%;
  }

  @media (width < 720px) {
    .line {
      grid-template-columns: 132px minmax(0, 1fr) 52px;
      column-gap: 6px;
      padding: 0 12px;
    }
  }
</style>
