create view store.state_factors as
select t.result_id, t.mode, u.variable, 'state' as kind, u.re, u.im, store.modulus(u.re, u.im) as magnitude
from store.factors t, unnest(t.variable, t.re, t.im) u (variable, re, im);

create view store.output_factors as
select t.result_id, t.mode, u.variable, 'output' as kind, u.re, u.im, store.modulus(u.re, u.im) as magnitude
from store.signal_names n join store.seen t using (result_id),
    unnest(n.outputs, t.factor_re, t.factor_im) u (variable, re, im);

create view participation as
select l.study_id, mode, variable, kind, re, im, magnitude
from store.links l join store.state_factors using (result_id)
union all
select l.study_id, mode, variable, kind, re, im, magnitude
from store.links l join store.output_factors using (result_id);

comment on view participation is
    'Participation factors. Above 1,000 states a mode''s smallest are left out; their moduli sum to under 0.01.';
comment on column participation.mode is 'As in the view modes.';
comment on column participation.variable is 'Such as gen.102:1.omega.';
comment on column participation.kind is 'state or output.';
comment on column participation.re is 'The real part. A mode''s complex state factors sum to 1.';
comment on column participation.im is 'The imaginary part.';
comment on column participation.magnitude is 'The modulus.';

create view mode_shapes as
select l.study_id, t.mode, u.variable, u.re, u.im, store.modulus(u.re, u.im) as magnitude,
    degrees(atan2(u.im, u.re)) as angle_deg
from store.links l join store.shapes t using (result_id), unnest(t.variable, t.re, t.im) u (variable, re, im);

comment on view mode_shapes is 'How the machines'' speeds move in each mode; with no machines, how the states do.';
comment on column mode_shapes.mode is 'As in the view modes.';
comment on column mode_shapes.variable is 'Such as gen.102:1.omega.';
comment on column mode_shapes.re is 'The real part of the right eigenvector, scaled so that the largest entry is 1.';
comment on column mode_shapes.im is 'The imaginary part.';
comment on column mode_shapes.magnitude is 'The modulus.';
comment on column mode_shapes.angle_deg is 'The phase. Machines about 180 degrees apart swing against each other.';

create view mode_leaders as
select l.study_id, t.mode, u.rank, u.device, u.share
from store.links l join store.leaders t using (result_id),
    unnest(t.device, t.share) with ordinality u (device, share, rank);

comment on view mode_leaders is 'The ten devices that take the largest part in each mode.';
comment on column mode_leaders.mode is 'As in the view modes.';
comment on column mode_leaders.rank is 'From 1 for the largest share.';
comment on column mode_leaders.device is 'Such as gen.102:1 or exciter.102:1. In a system of matrices, a state.';
comment on column mode_leaders.share is 'The moduli of its states'' factors, as a fraction of those of all states.';

create view participation_by_device as
select l.study_id, f.mode, f.device, a.area, f.re, f.im, f.share
from store.links l
join lateral (
    select t.mode, coalesce(substring(u.variable from '^([^.]*\.[^.]*)\.'), u.variable) as device,
        sum(u.re) as re, sum(u.im) as im,
        sum(store.modulus(u.re, u.im)) / nullif(sum(sum(store.modulus(u.re, u.im))) over (partition by t.mode), 0) as share
    from store.factors t, unnest(t.variable, t.re, t.im) u (variable, re, im)
    where t.result_id = l.result_id
    group by 1, 2
) f on true
left join (
    select k.study_id, u.device, u.area
    from store.links k join store.device_areas t using (result_id), unnest(t.device, t.area) u (device, area)
) a on a.study_id = l.study_id and a.device = f.device;

comment on view participation_by_device is 'The stored factors of the states, summed over each device.';
comment on column participation_by_device.mode is 'As in the view modes.';
comment on column participation_by_device.device is 'Such as gen.102:1. In a system of matrices, a state.';
comment on column participation_by_device.area is 'That of its bus; null for what has none, such as a controller.';
comment on column participation_by_device.re is 'The real part of the sum.';
comment on column participation_by_device.im is 'The imaginary part.';
comment on column participation_by_device.share is 'The moduli of its factors, as a fraction of those of all states.';

create view participation_by_area as
select study_id, mode, area, sum(re) as re, sum(im) as im, sum(share) as share
from participation_by_device
group by study_id, mode, area;

comment on view participation_by_area is 'The stored factors of the states, summed over each area.';
comment on column participation_by_area.mode is 'As in the view modes.';
comment on column participation_by_area.area is 'As in the view buses; null for what is in none, such as a controller.';
comment on column participation_by_area.re is 'The real part of the sum.';
comment on column participation_by_area.im is 'The imaginary part.';
comment on column participation_by_area.share is 'The moduli of its factors, as a fraction of those of all states.';

create view infinite_participation as
select l.study_id, u.variable, u.factor
from store.links l join store.infinite_factors t using (result_id), unnest(t.variable, t.factor) u (variable, factor);

comment on view infinite_participation is 'The factors in the infinite eigenvalue, where a study asks for them.';
comment on column infinite_participation.variable is 'Any of the model''s variables.';
comment on column infinite_participation.factor is 'They sum to the multiplicity of the infinite eigenvalue.';

create view mode_conditions as
select l.study_id, u.mode::integer, u.condition, u.factor_sum, u.defective, u.ill_conditioned
from store.links l join store.conditions t using (result_id),
    unnest(t.condition, t.factor_sum, t.defective, t.ill) with ordinality
        u (condition, factor_sum, defective, ill_conditioned, mode);

comment on view mode_conditions is 'How far each mode can be trusted.';
comment on column mode_conditions.mode is 'As in the view modes.';
comment on column mode_conditions.condition is 'The most that it moves for a change of norm 1 in the state matrix.';
comment on column mode_conditions.factor_sum is 'The sum of the moduli of its states'' factors; 1 at best.';
comment on column mode_conditions.defective is 'Whether it is a multiple eigenvalue that lacks eigenvectors.';
comment on column mode_conditions.ill_conditioned is 'Defective, or with a condition above 1e5 or a factor_sum above 100.';
