"""Give imported links their weights. A weight is never invented unless the user asks for it."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from math import asin, cos, radians, sin, sqrt

from resilienced.analysis.augmentation.geography import EARTH_RADIUS_KM
from resilienced.importers import numbers
from resilienced.importers.network import (
    UNCOMPUTED,
    ImportedLink,
    ImportedNetwork,
    Options,
    as_argument,
    pick,
    plain,
    uncomputed,
)
from resilienced.support.errors import InputError
from resilienced.support.text import count, listing, quote, suggest

_WEIGHT_NAMES = ("weight", "cost", "metric", "igpmetric", "ospfcost")
_SPEED_NAME = re.compile(r"(?:link)?(?:speed|bandwidth|bw|capacity)(?:([kmg]?)bps)?")
_MAX_CHOICES = 50
_ZOO_SPEEDS = ("LinkSpeedRaw", "LinkLabel", "LinkType")

WeightOf = Callable[[ImportedLink], str]
"""This kind of function returns a link's weight, or "" if it has none."""


def weigh(network: ImportedNetwork, options: Options) -> str | None:
    """Set each link's weight, and return the name of the attribute that the weights came from, if any."""
    names = network.attribute_names()
    choice = options.weight or _default_choice(network, names)
    attribute = _attribute_named(choice, names)
    if choice == "bandwidth":
        weight_of, lacking, attribute = _by_bandwidth(network, names, options), "speed", None
    elif attribute:
        weight_of, lacking = _by_attribute(network, attribute, names, options), quote(attribute)
    elif choice == "distance":
        network.remarks.append("weights are great-circle kilometres")
        weight_of, lacking = (lambda link: _distance(network, link)), "coordinates at one end"
    elif _is_number(choice):
        weight_of, lacking = (lambda _: choice), ""
    else:
        raise network.error("", f"no link has {quote(choice)}", suggest(choice, names, _choices(network, names)))
    if options.default_weight and not _is_number(options.default_weight):
        cause = f"--default-weight {quote(options.default_weight)} is not a number"
        raise InputError.at("", cause, "write it like 10 or 0.5")

    for link in network.links:
        link.weight = weight_of(link)
        link.is_measured = bool(link.weight and lacking)
    missing = [link for link in network.links if not link.weight]
    if missing and not options.default_weight:
        cause = f"no {lacking} for {count(len(missing), 'link')} of {len(network.links):,}, this one first"
        raise network.error(missing[0].where, cause, "weigh them with --default-weight N, or choose another --weight")
    for link in missing:
        link.weight = options.default_weight or ""
        network.tally("link", f"with no {lacking} given the default weight", network.describe(link))
    return attribute


def _attribute_named(choice: str, names: list[str]) -> str | None:
    if choice in names:
        return choice
    return None if _is_number(choice) else pick(names, [plain(choice)])


def _is_number(text: str) -> bool:
    try:
        return numbers.as_decimal(text) == text
    except ValueError:
        return False


def _choices(network: ImportedNetwork, names: list[str]) -> str:
    """Return a remedy that lists the values of --weight that work for this network, by trying each on a sample."""

    def works(choice: str, mark: str) -> bool:
        links = [replace(link) for link in network.links[:1000]]
        trial = ImportedNetwork(network.origin, network.reverse, nodes=network.nodes, links=links)
        with suppress(InputError):
            if choice in ("distance", "bandwidth", *trial.attribute_names()):
                weigh(trial, Options(weight=choice, default_weight="1", decimal=mark, speed_unit="bps"))
        return any(link.is_measured for link in links) and all(link.weight for link in links)

    possible = dict.fromkeys([*names[:_MAX_CHOICES], "distance", "bandwidth"])
    choices = [as_argument(choice) for choice in possible if works(choice, ".") or works(choice, ",")]
    flags = listing([f"--weight {choice}" for choice in choices])
    return f"give {flags + ', or ' if flags else ''}--weight 1 to weigh all links alike"


def _default_choice(network: ImportedNetwork, names: list[str]) -> str:
    obvious = [name for name in names if plain(name) in _WEIGHT_NAMES]
    if len(obvious) != 1:
        cause = f"{' and '.join(map(quote, obvious))} could each be the weight" if obvious else "no weight is named"
        raise network.error("", cause, _choices(network, names))
    return obvious[0]


def _decimal_mark(network: ImportedNetwork, name: str, options: Options) -> str:
    texts = [link.attributes.get(name, "") for link in network.links]
    if mark := options.decimal or numbers.decimal_mark(texts, network.decimal_commas):
        return mark
    link, text = next(pair for pair in zip(network.links, texts, strict=True) if re.search("[.,]", pair[1]))
    remedy = 'name the decimal mark with --decimal "," or --decimal "."'
    raise network.error(link.where, f"{name} {quote(text)} could have decimals or thousands", remedy)


def _from_attribute(network: ImportedNetwork, name: str, convert: Callable[[str, ImportedLink], str]) -> WeightOf:
    def weight_of(link: ImportedLink) -> str:
        text = link.attributes.get(name, "")
        if text == UNCOMPUTED:
            raise uncomputed(network.origin + link.where)
        try:
            return text and convert(text, link)
        except InputError as error:
            raise error.about(f"{name} {quote(text)}", network.origin + link.where) from None

    return weight_of


def _by_attribute(network: ImportedNetwork, name: str, names: list[str], options: Options) -> WeightOf:
    mark = _decimal_mark(network, name, options)
    unit_name = pick(names, ["lengthunit"]) if plain(name) == "length" else None
    is_length = unit_name or any(numbers.LENGTH.fullmatch(link.attributes.get(name, "")) for link in network.links)
    network.remarks.append(f"weights are from {quote(name)}{', in metres' if is_length else ''}")
    network.used_attributes |= {name, unit_name or name}

    def convert(text: str, link: ImportedLink) -> str:
        unit = link.attributes.get(unit_name or "", "")
        return numbers.as_metres(text, mark, unit) if is_length else numbers.as_decimal(text, mark)

    return _from_attribute(network, name, convert)


def _by_bandwidth(network: ImportedNetwork, names: list[str], options: Options) -> WeightOf:
    """Weigh links as OSPF does, by a reference bandwidth over the link's speed."""
    try:
        reference, _ = numbers.as_speed(options.reference_bandwidth)
    except InputError as error:
        raise error.about(f"--reference-bandwidth {quote(options.reference_bandwidth)}") from None
    network.remarks.append(f"weights are {options.reference_bandwidth} over each link's speed")

    def from_zoo(link: ImportedLink) -> str:
        """Weigh a Topology Zoo link. If it has several circuits, only its label gives the speeds of all."""
        label = link.attributes.get("LinkLabel", "")
        for name in ("LinkLabel", *_ZOO_SPEEDS) if numbers.is_several_speeds(label) else _ZOO_SPEEDS:
            with suppress(ValueError):
                speed, has_unit = numbers.as_speed(link.attributes.get(name, ""))
                if has_unit or name == _ZOO_SPEEDS[0]:
                    if numbers.is_several_speeds(label) and name != "LinkLabel":
                        network.tally("link", f"weighed by {name}, though its label may say more", quote(label))
                    return _rounded(reference / speed)
        return ""

    if not options.speed_column and set(names) & set(_ZOO_SPEEDS):
        network.used_attributes.update(_ZOO_SPEEDS)
        return from_zoo
    wanted = re.compile(re.escape(plain(options.speed_column))) if options.speed_column else _SPEED_NAME
    candidates = [name for name in names if wanted.fullmatch(plain(name))]
    if len(candidates) != 1:
        cause = f"no one speed among {listing(names) or 'the attributes'}"
        flags = " or ".join(f"--speed-column {as_argument(name)}" for name in candidates)
        remedy = f"give {flags}" if flags else "name it with --speed-column" if names else "choose another --weight"
        raise network.error("", cause, remedy)
    [name] = candidates
    network.used_attributes.add(name)
    in_name = re.search("([kmg]?)bps$", plain(name))
    unit, mark = options.speed_unit or (in_name and in_name[0]), _decimal_mark(network, name, options)
    has_unit_seen = set()

    def convert(text: str, _link: ImportedLink) -> str:
        speed, has_unit = numbers.as_speed(text, mark)
        if not unit and has_unit not in has_unit_seen:
            has_unit_seen.add(has_unit)
            if len(has_unit_seen) > 1:
                remedy = "say what a bare one means with --speed-unit"
                raise InputError.at("", "is among speeds with and without units", remedy)
            if not has_unit:  # A wrong guess scales all weights alike, so it cannot change the tree.
                network.remarks.append("speeds have no unit and were taken as bps; --speed-unit sets another")
        return _rounded(reference / speed / (1 if has_unit else numbers.BITS_IN[(unit or "").removesuffix("bps")]))

    return _from_attribute(network, name, convert)


def _rounded(weight: float) -> str:
    return f"{Decimal(f'{weight:.6g}'):f}"


def _distance(network: ImportedNetwork, link: ImportedLink) -> str:
    """Return the great-circle distance between a link's nodes in kilometres, or "" if either has no coordinates."""
    one, other = network.nodes[link.a].coordinates, network.nodes[link.b].coordinates
    if not one or not other:
        return ""
    lat_a, lon_a, lat_b, lon_b = map(radians, (*one, *other))
    chord = sin((lat_b - lat_a) / 2) ** 2 + cos(lat_a) * cos(lat_b) * sin((lon_b - lon_a) / 2) ** 2
    return _rounded(round(2 * EARTH_RADIUS_KM * asin(min(sqrt(chord), 1)), 3))
