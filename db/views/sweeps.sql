create view contingencies as
select s.parent_id as study_id,
    case when s.status = 'done' then row_number() over (
        partition by s.parent_id
        order by s.status <> 'done', f.stable is not false,
            case when not f.stable then round(1000 * m.abscissa) end desc nulls last,
            least_damped.damping, m.abscissa desc nulls last, f.min_voltage, v.position
    ) end as rank,
    case when s.status = 'done' then row_number() over (
        partition by s.parent_id order by s.status <> 'done', least_damped.damping, v.position
    ) end as damping_rank,
    s.id as variant_id, s.variant, v.position, v.outage, v.value, s.status, s.error, f.stable, f.complete, m.abscissa,
    least_damped.damping, least_damped.frequency_hz, least_damped.mode, f.min_voltage, f.synchronism_lost_s
from store.studies s
    join store.variants v on v.study_id = s.id
    cross join lateral (
        select bool_and(value = 1) filter (where name = 'stable' or (name = 'synchronous' and value = 0)) as stable,
            bool_and(value = 1) filter (where name = 'complete') as complete,
            max(value) filter (where name = 'abscissa') as abscissa,
            min(value) filter (where name = 'min_voltage') as min_voltage,
            min(value) filter (where name = 'synchronism_lost_s') as synchronism_lost_s
        from store.links l join store.findings using (result_id) where l.study_id = s.id
    ) f
    cross join lateral (
        select greatest(max(re), f.abscissa) as abscissa from modes where study_id = s.id and kind <> 'reference'
    ) m
    left join lateral (
        select damping, frequency_hz, mode from modes
        where study_id = s.id and im > 0 and damping is not null order by damping limit 1
    ) least_damped on true;

comment on view contingencies is 'The variants of a sweep, ranked from the worst. study_id is the sweep.';
comment on column contingencies.rank is
    'From 1: the unstable first, by their growth to 0.001/s; then by damping. Null for a variant that is not done.';
comment on column contingencies.damping_rank is 'From 1, by the damping alone.';
comment on column contingencies.variant_id is 'The child study, which is the study_id of its results in other views.';
comment on column contingencies.variant is 'How it differs from its parent.';
comment on column contingencies.position is 'Its place in the sweep, from 1.';
comment on column contingencies.outage is 'What it takes out of service, or null.';
comment on column contingencies.value is 'The value of the parameter or the scale factor, or null.';
comment on column contingencies.status is 'As in the view studies.';
comment on column contingencies.error is 'Why it failed, such as an island or no power flow.';
comment on column contingencies.stable is
    'False if a mode is unstable or a simulation loses synchronism. True only if the modes say so, and else null.';
comment on column contingencies.complete is 'Whether the search for modes is confirmed to have missed none.';
comment on column contingencies.abscissa is
    'The largest real part, 1/s, of the modes found and of any that grows outside their region; the angle reference apart.';
comment on column contingencies.damping is 'The least damping ratio of an oscillatory mode. Null if none was found.';
comment on column contingencies.frequency_hz is 'The frequency of that mode.';
comment on column contingencies.mode is 'Its number in the child study.';
comment on column contingencies.min_voltage is 'The lowest bus voltage of the power flow, pu.';
comment on column contingencies.synchronism_lost_s is 'When its simulation loses synchronism, if it does.';

create view root_loci as
select l.study_id, p.track, t.position, s.id as variant_id, s.variant, v.outage, v.value,
    m.mode, m.kind, m.re, m.im, m.frequency_hz, m.damping, nullif(p.similarity, 'NaN') as similarity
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
    'Of its shape to the last one on its track: 1 is the same, and near 0.5 two modes are mixing. Null where a track starts.';
