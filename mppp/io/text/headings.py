"""What the names of columns, rows and species say about them."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


# Each list holds keys, as `key` makes them. Where a table has several of a list, the earliest is the best.
FEATURES = _words("otuid otu asvid asv zotuid zotu featureid representativesequence")
SPECIES = FEATURES + _words(
    """species speciesname acceptedscientificname scientificname latinname binomial taxon taxonname taxa otus asvs
    morphospecies specificepithet espece especes especie especies specie art arten artname soort gatunek
    speciescode speciesid spcode sp spp commonname vernacularname cladename feature clonotype kmer gene geneid word
    taxonid"""
)
DARWIN_SAMPLES = _words("locationid locality eventid")
SAMPLES = DARWIN_SAMPLES + _words(
    """sample samples sampleid samplename site sites siteid sitename sitecode plot plots plotid station stationid
    location assemblage community quadrat transect trap standort sitio muestra echantillon parcela localite"""
)
COUNTS = _words(
    """individualcount count counts abundance abundances abund individuals nindividuals numberofindividuals
    noofindividuals reads readcount nreads number n freq frequency quantity organismquantity howmany anzahl nombre
    effectif abondance abundancia cantidad aantal presence"""
)
DATES = _words("datetime timestamp eventdate date observationdate datum fecha")
TIMES = _words("time eventtime timeofday seconds minutes minute hours days t")
EFFORTS = _words(
    """effort samplingeffort samplesize tokens samples sites plots units hours days minutes time t nights weeks visits
    hour day night week visit"""
)
CLASSES = _words("frequency k j m r times timesseen timesobserved multiplicity frequencyclass abundanceclass")
LOOSE_CLASSES = CLASSES + _words("var1") + COUNTS + _words("x i class size coverage depth occurrences copies")
RICHNESS = _words(
    """species nspecies numspecies numberofspecies noofspecies nospecies speciescount richness speciesrichness
    cumulativespecies nk fk fj nj nr fr vm qk otus taxa kmers types words s v f"""
)
UNITS = _words("units nunits samplingunits numberofunits numberofsamplingunits nt")
RANKS = _words("domain superkingdom kingdom phylum division class order family subfamily tribe genus")
ABOUT_SPECIES = RANKS + _words(
    """taxonomy lineage consensuslineage confidence sequence author authority taxonrank taxid taxonomyid length rank
    chr start end strand code aphiaid taxonkey specieskey tsn euring"""
)
ROW_NUMBERS = ("", *_words("x unnamed0 rownames rowname row no nr"))
ABOUT_ROWS = ABOUT_SPECIES + _words(
    """id index occurrenceid recordid gbifid year years month day lat latitude lon long longitude decimallatitude
    decimallongitude easting northing elevation altitude depth area ph temperature temp salinity effort replicate rep
    block treatment weight mass age notes note comment comments remarks observer numotus mean average sd percent
    percentage proportion relativeabundance richness speciesrichness shannon simpson dbh height diameter
    coordinateuncertaintyinmeters catalognumber recordnumber"""
)
# Rows above or below the species of a table that describe its samples.
ABOUT_SAMPLES = _words(
    """richness speciesrichness nspecies noofspecies numberofspecies nospecies noofindividuals numberofindividuals
    individuals abundance mean average shannon simpson evenness diversity year month day latitude longitude elevation
    altitude depth area ph temperature salinity effort"""
)
# Columns whose entries can be any word, "total" among them.
WORDS = _words("word")
STATUS = _words("occurrencestatus present detected observed found presenceabsence")
DARWIN_EVENT = _words("eventdate decimallatitude decimallongitude")
DARWIN_CORE = _words("occurrenceid basisofrecord occurrencestatus gbifid individualcount organismquantity")
HEADINGS = frozenset(SPECIES + SAMPLES + COUNTS + DATES + ("time", "effort", "k", "numotus")) - {"sp", "spp"}

_TOTAL = re.compile(
    r"((grand|sub|row|column|col|overall)[ _.-]?)?(totals?|totaux|totale|totaal|sums?|summe|suma|somme|gesamt|итого)"
    r"([ _.:(].*)?|.* total|(row|col)sums|合计|合計|σ",
    re.IGNORECASE,
)
_SCALED = re.compile(
    r"(?<![\d\s])\s*%|(?<![a-z])(percent(age)?|proportion|rel(ative)?[ _.]?abund\w*|normali[sz]ed|tpm|[fr]pkm|cpm)"
    r"(?![a-z]|[ _.-]?\d)|^(cover|biomass|density)($| [(\[])",
    re.IGNORECASE,
)
_LUMPED = re.compile(
    r"(unidentified|unknown|unclassified|unassigned|undetermined|indet|unid|others?|none|no (catch|birds|species))"
    r"( spp?| species)?\.?|__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)",
    re.IGNORECASE,
)
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00\x1a\u200b\ufeff]")
_SPECIES_CODE = re.compile(
    r"(z?otu|asv|esv|sv|denovo|spp?|species|taxon|morpho(species)?)[ _.-]*\d+\b.*|[acgt]{20,}|[0-9a-f]{32}|[dk]__.*",
    re.IGNORECASE,
)
_BINOMIAL = re.compile(r"[A-Z][a-z]+[ _.](spp?|cf|[a-z]{2,}(a|ae|i|is|us|um|ens|ans|or|es|x|ops|on))([ _.].*)?")
_PLACE = re.compile(
    r"(?<![a-z])(sample|site|plot|station|quadrat|transect|trap|forest|area|lake|river|north|south|east|west|upper"
    r"|lower|control|[sed]rr\d+)s?(?![a-z])",
    re.IGNORECASE,
)


def clean(text: str) -> str:
    """A name without the differences that nobody can see."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """A heading without its case, accents, punctuation and unit: "#OTU ID" is otuid, and "Time (min)" is time."""
    bare = re.sub(r"\s[(\[][^()\[\]]*[)\]]$|^dwc:", "", name.strip())
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare))).casefold() or "percent" * ("%" in name)


def is_total(name: str) -> bool:
    return _TOTAL.fullmatch(name) is not None


def is_scaled(heading: str) -> bool:
    """Whether a heading says that its numbers are not counts. "Shade 50%" is the name of a sample."""
    return _SCALED.search(heading) is not None


def is_lumped(name: str) -> bool:
    """Whether a name stands for several species, or for none."""
    return _LUMPED.fullmatch(name) is not None


def is_species(name: str) -> bool:
    return bool(_SPECIES_CODE.fullmatch(name) or (_BINOMIAL.fullmatch(name) and not _PLACE.search(name)))


def leaning(names: Sequence[str]) -> int:
    """1 if these look like names of species, −1 if like names of samples, and otherwise 0."""
    some = names[:: max(1, len(names) // 200)]
    if len(some) >= 2 and sum(map(is_species, some)) >= max(2, 0.6 * len(some)):
        return 1
    places = sum(bool(_PLACE.search(name)) for name in some)
    # Birds are called "Forest wagtail" too, so nearly all have to agree.
    return -1 if some and places >= 0.8 * len(some) else 0
