<script lang="ts">
  import type { Thread } from '../../../collector/reconstruct/model/thread.ts'
  import type { Step } from '../../../collector/threads/totals/schemas.ts'
  import { formatElapsed } from '../format/quantity.ts'
  import { formatFullTime } from '../format/time.ts'
  import Empty from '../ui/Empty.svelte'
  import Rows from './Rows.svelte'
  import SequenceEntry from './SequenceEntry.svelte'
  import StepTime from './StepTime.svelte'
  import { lanesOf } from './lanes.ts'
  import { isSelected } from './selection.ts'
  import { sequenceRow } from './sequence.ts'
  import type { Entry } from './timeline.ts'
  import Name from '../ui/Name.svelte'

  const { thread, entries, origin, steps }: { thread: Thread; entries: Entry[]; origin: number; steps: Step[] } =
    $props()
  const lanes = $derived(lanesOf(entries))
  const rows = $derived(entries.map((entry) => sequenceRow(entry, lanes)))
  const looks = $derived(new Set(rows.flatMap(({ stops }) => stops.map(({ leg }) => leg?.look))))
</script>

{#if rows.length === 0}
  <Empty title="No message was reported"><p>This thread is only known from side events.</p></Empty>
{:else}
  <div class="diagram" style:--lanes={lanes.all.length}>
    <Rows
      label="Sequence diagram"
      {rows}
      heightOf={({ height }) => height}
      isChosen={({ entry }) => entry.kind === 'message' && entry.hops.some(isSelected)}
      minWidth="calc(var(--lanes) * var(--lane) + var(--sides))"
    >
      {#snippet head()}
        <div class="columns heads">
          <span class="wide-only"></span>
          <div class="lanes">
            {#each lanes.all as { key, name, about, traced } (key)}
              <div class="lane" class:untraced={!traced} title={name}>
                <strong class="clip"><Name {name} /></strong>
                {#if about}<span class="clip muted">{about}</span>{/if}
              </div>
            {/each}
          </div>
          <span class="step muted small wide-only">Step time</span>
        </div>
      {/snippet}
      {#snippet row(row)}
        {@const { entry, y } = row}
        <div class="columns body" class:related={entry.thread !== thread}>
          <span class="when muted number wide-only" style:margin-top="{y - 9}px">
            {#if entry.at !== null}<span title={formatFullTime(entry.at)}>{formatElapsed(entry.at - origin)}</span>{/if}
          </span>
          <SequenceEntry {row} {thread} lanes={lanes.all} />
          <span class="step wide-only" style:margin-top="{y - 20}px">
            {#if entry.kind === 'message'}
              {@const step = entry.thread === thread ? steps.find(({ name }) => name === entry.message.name) : null}
              <StepTime ms={entry.message.stepMs} usual={step?.time ?? null} />
            {/if}
          </span>
        </div>
      {/snippet}
    </Rows>
  </div>
  <footer class="muted small">
    <span class="row"><i></i>Reported, with transit and handling times</span>
    {#if looks.has('unseen')}<span class="row"><i class="unseen"></i>Not seen, but it arrived</span>{/if}
    {#if looks.has('unreached')}<span class="row"><i class="unreached"></i>Not known to have arrived</span>{/if}
    <span class="push wide-only">Select a hop for its reports</span>
  </footer>
{/if}

<style>
  .diagram {
    --lane: 116px;
    --sides: 236px;
  }

  .columns {
    display: grid;
    grid-template-columns: 100px minmax(0, 1fr) 136px;
  }

  .heads {
    align-items: center;
    padding-top: 14px;
  }

  .body {
    --row: var(--surface);
    height: 100%;
    background: var(--row);
  }

  .related {
    --row: color-mix(in srgb, var(--accent-wash) 45%, var(--surface));
  }

  .lanes {
    display: grid;
    grid-template-columns: repeat(var(--lanes), minmax(0, 1fr));
    justify-items: center;
  }

  .lane {
    display: grid;
    align-content: center;
    min-width: 88px;
    max-width: min(100% - 8px, 240px);
    padding: 5px 10px;
    border: 1px solid var(--line-strong);
    border-radius: 7px;
    background: var(--sunken);
    line-height: 17px;
    text-align: center;
  }

  .lane span {
    font-size: 11px;
    line-height: 15px;
  }

  .untraced {
    border-style: dashed;
    border-color: var(--faint);
    background: none;
  }

  .when {
    padding-left: 16px;
    font-size: var(--small);
  }

  .step {
    display: grid;
    align-content: center;
    height: 40px;
    padding-right: 16px;
    text-align: right;
  }

  i {
    width: 20px;
    border-top: 1.5px solid var(--muted);
  }

  .unseen {
    border-top-style: dashed;
  }

  .unreached {
    border-top: 2px dotted var(--faint);
  }

  @media (width < 720px) {
    .diagram {
      --lane: 90px;
      --sides: 0px;
    }

    .columns {
      grid-template-columns: minmax(0, 1fr);
    }

    .lane {
      min-width: 72px;
      padding-inline: 4px;
    }

    .lane strong {
      display: -webkit-box;
      -webkit-box-orient: vertical;
      -webkit-line-clamp: 2;
      line-clamp: 2;
      font-size: var(--small);
      line-height: 15px;
      white-space: normal;
    }
  }
</style>
