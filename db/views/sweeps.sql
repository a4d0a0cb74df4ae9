-- What a study's analyses found, in the numbers by which it is ranked and compared as a variant.
-- `passes` and `violation` follow the rule of services/core/eigen/judgement.py.
create view store.measures as
select s.id as study_id, f.complete, f.solved, f.doubts, f.min_voltage, f.lost_generation_mw, f.lost_load_mw,
    coalesce(f.screened, false) as screened, shown.stable, judged.violation, c.study_id is not null as has_criteria,
    case when judged.violation is not null then false
        when s.status = 'done' and f.complete is null and not f.has_model and c.min_voltage is not null then true
        when s.status = 'done' and f.complete and f.stable and not f.lists_some
            and coalesce(f.reach, 1) >= coalesce(c.damping, 0.05) then true end as passes,
    greatest((select max(re) from modes where study_id = s.id and kind <> 'reference'), f.abscissa) as abscissa,
    least_damped.damping, least_damped.frequency_hz, least_damped.mode, f.tuned_damping,
    f.synchronism_lost_s, f.widest_swing_deg, f.critical_clearing_s, f.delay_margin_s, f.max_step_s, f.map_stable_share,
    case when f.map_stable_share > 0 then (select max(damping) from map_regions where study_id = s.id) end as map_damping
from store.studies s
    cross join lateral (
        select bool_and(value = 1) filter (where name = 'stable') as stable,
            bool_and(value = 1) filter (where name = 'complete') as complete,
            bool_and(value = 1) filter (where name = 'power_flow_solved') as solved,
            bool_or(value = 0) filter (where name = 'synchronous') as lost_step,
            bool_or(name = 'screened') as screened,
            bool_or(name = 'states') as has_model,
            bool_or(name in ('searched_rightmost', 'searched_least_share')) as lists_some,
            min(value) filter (where name = 'searched_damping_below') as reach,
            max(value) filter (where name = 'max_voltage') as max_voltage,
            max(value) filter (where name = 'doubts') as doubts,
            max(value) filter (where name = 'abscissa') as abscissa,
            min(value) filter (where name = 'min_voltage') as min_voltage,
            max(value) filter (where name = 'lost_generation_mw') as lost_generation_mw,
            max(value) filter (where name = 'lost_load_mw') as lost_load_mw,
            min(value) filter (where name = 'tuned_damping') as tuned_damping,
            min(value) filter (where name = 'synchronism_lost_s') as synchronism_lost_s,
            max(value) filter (where name = 'widest_swing_deg') as widest_swing_deg,
            min(value) filter (where name = 'critical_clearing_s') as critical_clearing_s,
            min(value) filter (where name = 'delay_margin_s') as delay_margin_s,
            min(value) filter (where name = 'own_delay_stable') as own_delay_stable,
            min(value) filter (where name = 'max_step_s') as max_step_s,
            min(value) filter (where name = 'map_stable_points')
                / min(value) filter (where name = 'map_points') as map_stable_share
        from store.links l join store.findings using (result_id) where l.study_id = s.id
    ) f
    left join lateral (
        select damping, frequency_hz, mode from modes
        where study_id = s.id and im > 0 and damping is not null order by damping limit 1
    ) least_damped on true
    left join store.criteria c on c.study_id = coalesce(s.parent_id, s.id)
    cross join lateral (
        select case when f.lost_step then false when f.stable is not null then f.stable
            when coalesce(f.own_delay_stable = 0, f.delay_margin_s = 0) then false end as stable
    ) shown
    cross join lateral (
        select nullif(concat_ws(
            ', ',
            case when not f.solved then 'power flow' end,
            case when not shown.stable then 'stability' end,
            case when least_damped.damping < coalesce(c.damping, 0.05) then 'damping' end,
            case when f.min_voltage < c.min_voltage - 1e-6 then 'low voltage' end,
            case when f.max_voltage > c.max_voltage + 1e-6 then 'high voltage' end
        ), '') as violation
    ) judged;

-- `offset 0` keeps the planner from merging a subquery, so that the base case is measured once for all its variants.
create view contingencies as
select sweep.id as study_id, c.*
from store.studies sweep
    cross join lateral (
        select * from store.measures
        where study_id = sweep.id and exists (select from store.studies where parent_id = sweep.id) offset 0
    ) base
    cross join lateral (
        select case when s.status = 'done' then count(*) filter (where s.status = 'done') over worst_first end as rank,
            case when s.status = 'done' then row_number() over (
                order by s.status <> 'done', m.damping, v.position
            ) end as damping_rank,
            case when s.status <> 'deleted' then s.id end as variant_id,
            s.variant, v.position, v.outage, v.value, s.status, s.error, m.stable, m.complete,
            m.abscissa, m.damping, m.frequency_hz, m.mode, m.min_voltage, m.synchronism_lost_s,
            case when s.status = 'done' or not m.solved then row_number() over worst_first end as severity_rank,
            case when not m.solved then 'no power flow' when s.status <> 'done' then s.status
                when m.stable then 'stable' when not m.stable then 'unstable' else 'solved' end as outcome,
            d.doubt, d.doubt_is_new, m.lost_generation_mw, m.lost_load_mw,
            m.delay_margin_s, m.map_stable_share, m.map_damping, m.critical_clearing_s, m.widest_swing_deg,
            m.max_step_s, m.tuned_damping,
            m.damping - base.damping as damping_change,
            m.min_voltage - base.min_voltage as min_voltage_change,
            case when m.delay_margin_s = base.delay_margin_s then 0
                else m.delay_margin_s - base.delay_margin_s end as delay_margin_change_s,
            m.map_stable_share - base.map_stable_share as map_stable_share_change,
            m.critical_clearing_s - base.critical_clearing_s as critical_clearing_change_s,
            m.widest_swing_deg - base.widest_swing_deg as widest_swing_change_deg,
            moved.mode as moved_mode, moved.frequency_hz as moved_frequency_hz, moved.damping as moved_damping,
            moved.base_mode as moved_base_mode, moved.base_frequency_hz as moved_base_frequency_hz,
            moved.base_damping as moved_base_damping, moved.damping - moved.base_damping as moved_damping_change,
            m.passes, m.violation, v.factor, m.screened
        from store.studies s
            join store.variants v on v.study_id = s.id
            cross join lateral (select * from store.measures where study_id = s.id offset 0) m
            left join store.moved_modes moved on moved.position = v.position and moved.result_id = (
                select result_id from store.links where study_id = sweep.id and step = 'TrackModes'
            ) and s.status <> 'deleted'
            left join lateral (
                select * from store.worded_doubts where study_id = s.id and m.doubts > 0 offset 0
            ) d on true
        where s.parent_id = sweep.id
        window worst_first as (
            order by m.solved is not false, s.status <> 'done', m.stable is not false,
                case when not m.stable then round(1000 * m.abscissa) end desc nulls last,
                not (m.has_criteria and m.passes is false), m.delay_margin_s,
                m.map_stable_share, m.map_damping, m.critical_clearing_s, m.max_step_s,
                m.damping, m.abscissa desc nulls last, m.synchronism_lost_s, m.widest_swing_deg desc nulls last,
                m.min_voltage, v.position
        )
    ) c;

comment on view contingencies is 'The variants of a sweep, ranked from the worst. study_id is the sweep.';
comment on column contingencies.rank is
    'From 1: the unstable first, by their growth to 0.001/s; then those that fail the study''s [criteria]; '
    'then by the first that was asked for of the delay margin, '
    'the map, the critical clearing time, the decoupled step, the damping, the simulation and the lowest voltage. '
    'Null for a variant that is not done.';
comment on column contingencies.damping_rank is 'From 1, by the damping alone.';
comment on column contingencies.variant_id is
    'The child study, which is the study_id of its results in other views. Null if it has been deleted.';
comment on column contingencies.variant is 'How it differs from its parent.';
comment on column contingencies.position is 'Its place in the sweep, from 1.';
comment on column contingencies.outage is 'What it takes out of service, or null.';
comment on column contingencies.value is 'The value of the parameter or the scale factor, or null.';
comment on column contingencies.status is 'As in the view studies, or deleted.';
comment on column contingencies.error is 'Why it failed, in words. See outcome for a value to filter on.';
comment on column contingencies.stable is
    'False if a mode or a delay margin shows instability, or a simulation loses synchronism. '
    'True only if the modes say so, and else null.';
comment on column contingencies.complete is 'Whether the search for modes is confirmed to have missed none.'
    ' If it was screened: none that grows, or that is less damped than its least damped.';
comment on column contingencies.abscissa is
    'The largest real part, 1/s, of the modes found and of any that grows outside their region; the angle reference apart.';
comment on column contingencies.damping is 'The least damping ratio of an oscillatory mode. Null if none was found.';
comment on column contingencies.frequency_hz is 'The frequency of that mode.';
comment on column contingencies.mode is 'Its number in the child study.';
comment on column contingencies.min_voltage is 'The lowest bus voltage of the power flow, pu.';
comment on column contingencies.synchronism_lost_s is 'When its simulation loses synchronism, if it does.';
comment on column contingencies.severity_rank is
    'From 1: the variants with no power flow first, and then as rank. Null for any other that is not done.';
comment on column contingencies.outcome is
    'no power flow, unstable, stable, or solved where stability is not decided. For any other variant, its status.';
comment on column contingencies.doubt is
    'Why its operating point is not credible, or null: the gravest of each kind in the view doubts.';
comment on column contingencies.doubt_is_new is
    'True if it brings a doubt or makes one graver, false if the base case shares them all, and null with no doubt.';
comment on column contingencies.lost_generation_mw is 'The generation that its outages take out or cut off.';
comment on column contingencies.lost_load_mw is 'The load that its outages take out or cut off.';
comment on column contingencies.delay_margin_s is 'From [margin]. It is infinite if every delay is stable.';
comment on column contingencies.map_stable_share is 'From [map]: the share of its points that are stable, from 0 to 1.';
comment on column contingencies.map_damping is 'The damping ratio at the best of those points.';
comment on column contingencies.critical_clearing_s is
    'From [simulation]. Null if it was not asked for, or if the grid survives the longest fault that was tried.';
comment on column contingencies.widest_swing_deg is 'How far apart the machines swing in its simulation.';
comment on column contingencies.max_step_s is 'From [decoupling]: the longest step that the decoupled model allows.';
comment on column contingencies.tuned_damping is 'From [tuning]: the damping ratio that the proposed controller gives.';
comment on column contingencies.damping_change is 'Its damping less the base case''s, which may be another mode''s.';
comment on column contingencies.min_voltage_change is 'Its min_voltage less the base case''s.';
comment on column contingencies.delay_margin_change_s is 'Its delay_margin_s less the base case''s; 0 if both are infinite.';
comment on column contingencies.map_stable_share_change is 'Its map_stable_share less the base case''s.';
comment on column contingencies.critical_clearing_change_s is 'Its critical_clearing_s less the base case''s.';
comment on column contingencies.widest_swing_change_deg is 'Its widest_swing_deg less the base case''s.';
comment on column contingencies.moved_mode is
    'The mode whose damping changed most, by its number in the child study. Null if it left the region searched.';
comment on column contingencies.moved_frequency_hz is 'That mode''s frequency in the variant.';
comment on column contingencies.moved_damping is 'Its damping ratio in the variant.';
comment on column contingencies.moved_base_mode is 'Its number in the base case. Null if it lay outside the region searched.';
comment on column contingencies.moved_base_frequency_hz is 'Its frequency in the base case.';
comment on column contingencies.moved_base_damping is 'Its damping ratio in the base case.';
comment on column contingencies.moved_damping_change is 'moved_damping less moved_base_damping.';
comment on column contingencies.passes is
    'Whether it meets the sweep''s [criteria], or with none has 5 % of damping. Null if its analyses leave that open.';
comment on column contingencies.violation is 'Which of power flow, stability, damping, low voltage and high voltage fail.';
comment on column contingencies.factor is 'The scale factor, or null. With a parameter too, value is the parameter''s.';
comment on column contingencies.screened is
    'True if its modes come from the screen, and false if they were searched for in full or it has none.';

create view root_loci as
select l.study_id, p.track, t.position, s.id as variant_id, s.variant, v.outage, v.value,
    m.mode, m.kind, m.re, m.im, m.frequency_hz, m.damping, nullif(p.similarity, 'NaN') as similarity, v.factor
from store.links l
    join store.tracks t using (result_id)
    join store.studies s on s.parent_id = l.study_id
    join store.variants v on v.study_id = s.id and v.position = t.position
    cross join lateral unnest(t.mode, t.track, t.similarity) p(mode, track, similarity)
    join modes m on m.study_id = s.id and m.mode = p.mode;

comment on view root_loci is 'Each mode of a sweep, followed from variant to variant by its shape. study_id is the sweep.';
comment on column root_loci.track is
    'The same for one mode in all variants: its number in the parent study, or a higher one if the parent lacks it.';
comment on column root_loci.position is 'The variant''s place in the sweep, from 1.';
comment on column root_loci.variant_id is 'The child study.';
comment on column root_loci.variant is 'How it differs from its parent.';
comment on column root_loci.outage is 'What it takes out of service, or null.';
comment on column root_loci.value is 'The value of the parameter or the scale factor, or null.';
comment on column root_loci.mode is 'The mode''s number in the child study.';
comment on column root_loci.kind is 'As in the view modes.';
comment on column root_loci.re is 'The real part, 1/s.';
comment on column root_loci.im is 'The imaginary part, rad/s.';
comment on column root_loci.frequency_hz is 'The frequency at which it rings.';
comment on column root_loci.damping is 'The damping ratio.';
comment on column root_loci.similarity is
    'Of its shape to the last one on its track: 1 is the same, and near 0.5 two modes are mixing. '
    'Null where a track starts, and for a screened variant.';
comment on column root_loci.factor is 'The scale factor, or null.';
