//! What a General MIDI program or an instrument's name says about its sound.

use std::ops::RangeInclusive;

use crate::words::{is_among, lower_case_words};
use crate::{Error, Note, Score, Sound};

pub(crate) const CHOIR: u8 = 52;
pub(crate) const VOICE: u8 = 53;

/// General MIDI's 128 programs, eight to a family.
const PROGRAMS: [&str; 16] = [
    "piano,bright piano,electric grand piano,honky-tonk piano,electric piano,FM piano,harpsichord,clavinet",
    "celesta,glockenspiel,music box,vibraphone,marimba,xylophone,tubular bells,dulcimer",
    "drawbar organ,percussive organ,rock organ,church organ,reed organ,accordion,harmonica,bandoneon",
    "nylon guitar,steel guitar,jazz guitar,electric guitar,muted guitar,overdriven guitar,distortion guitar,guitar harmonics",
    "acoustic bass,fingered bass,picked bass,fretless bass,slap bass,slap bass,synth bass,synth bass",
    "violin,viola,cello,contrabass,tremolo strings,pizzicato strings,harp,timpani",
    "strings,slow strings,synth strings,synth strings,choir,voice,synth voice,orchestra hit",
    "trumpet,trombone,tuba,muted trumpet,horn,brass,synth brass,synth brass",
    "soprano sax,alto sax,tenor sax,baritone sax,oboe,english horn,bassoon,clarinet",
    "piccolo,flute,recorder,pan flute,bottle,shakuhachi,whistle,ocarina",
    "square lead,sawtooth lead,calliope lead,chiff lead,charang lead,voice lead,fifths lead,bass lead",
    "new age pad,warm pad,polysynth pad,choir pad,bowed pad,metallic pad,halo pad,sweep pad",
    "rain,soundtrack,crystal,atmosphere,brightness,goblins,echoes,sci-fi",
    "sitar,banjo,shamisen,koto,kalimba,bagpipe,fiddle,shanai",
    "tinkle bell,agogo,steel pan,woodblock,taiko,melodic tom,synth drum,reverse cymbal",
    "fret noise,breath noise,seashore,bird,telephone,helicopter,applause,gunshot",
];

/// Words that name an instrument, with its program. The first row that fits wins, so that a bass
/// clarinet is a clarinet and an alto sax no singer.
const NAMES: [(&str, u8); 29] = [
    ("piano pianoforte fortepiano pno pf klavier clavier keyboard keys ピアノ", 0),
    ("harpsichord cembalo clavecin clavichord", 6),
    ("pizz pizzicato", 45),
    ("celesta glockenspiel bells", 9),
    ("vibraphone vibes", 11),
    ("marimba xylophone", 12),
    ("organ orgel orgue organo harmonium", 19),
    ("accordion akkordeon harmonica", 21),
    ("guitar gitarre guitare chitarra guitarra lute ukulele mandolin banjo", 24),
    ("harp harfe harpe arpa", 46),
    ("timpani pauken", 47),
    (
        "violin violins violine violinen violino violini violon violons violín vln vn vl vni vlns geige fiddle",
        40,
    ),
    ("viola violas viole vla vle bratsche viol gamba", 41),
    ("cello cellos celli violoncello violoncelli violoncelle vc vlc violonchelo", 42),
    ("contrabass kontrabass contrebasse contrabbasso doublebass cb", 43),
    ("strings streicher", 48),
    ("trumpet trumpets trompete trompette tromba cornet flugelhorn tpt", 56),
    ("trombone trombones posaune tbn", 57),
    ("tuba euphonium", 58),
    ("horn horns cor corno corni", 60),
    ("brass", 61),
    ("sax saxophone saxophones saxes saxophon saxofon saxofón sassofono saxphone", 65),
    ("oboe oboes oboi hautbois ob", 68),
    ("bassoon bassoons contrabassoon fagott fagotto basson bsn fagot fag fg", 70),
    ("clarinet clarinets klarinette clarinette clarinetto clarinete cl", 71),
    ("flute flutes flûte flöte flauto flauta piccolo fl", 73),
    ("recorder blockflöte", 74),
    ("choir chorus chor coro choeur chœur koor kör satb descant choeurs", 52),
    (
        "vocal vocals singer singstimme gesang canto cantus superius altus bassus quintus voix voce voz vox \
         singers chant voci voces sång zang discantus contratenor quinto sextus sesto",
        53,
    ),
];
/// The voices of a choir from the highest down, each with its initial and the words for it. An
/// instrument in the same name outranks them.
pub(crate) const CHOIR_VOICES: [(&str, char, &str); 7] = [
    (
        "soprano",
        's',
        "soprano sopranos soprani sopran sopraan soprane sopr sop сопрано ソプラノ 女高音 소프라노",
    ),
    ("mezzo", ' ', "mezzo mezzosoprano mezzosopran"),
    ("alto", 'a', "alto altos alti alt contralto contralt アルト 女低音 알토"),
    ("countertenor", ' ', "countertenor"),
    ("tenor", 't', "tenor tenors tenori ténor ténors tenore тенор テノール テナー 男高音 테너"),
    ("baritone", ' ', "baritone baritones bariton baryton baritono barítono баритон"),
    ("bass", 'b', "bass basses bassi basse basso bajo baix baixo bas бас バス 男低音"),
];
/// The commonest instruments in other languages and scripts.
const FOREIGN_NAMES: [(&str, u8); 17] = [
    ("фортепиано пианино рояль 钢琴 鋼琴 피아노 fortepian klavír zongora piyano πιάνο", 0),
    ("орган オルガン 管风琴 오르간", 19),
    ("гитара ギター 吉他 기타", 24),
    ("скрипка バイオリン ヴァイオリン 小提琴 바이올린", 40),
    ("альт ビオラ ヴィオラ 中提琴 비올라", 41),
    ("виолончель チェロ 大提琴 첼로", 42),
    ("контрабас コントラバス 低音提琴", 43),
    ("труба トランペット 小号 트럼펫", 56),
    ("тромбон トロンボーン 长号", 57),
    ("валторна ホルン 圆号", 60),
    ("саксофон サックス 萨克斯", 65),
    ("гобой オーボエ 双簧管 오보에", 68),
    ("фагот ファゴット 大管 巴松", 70),
    ("кларнет クラリネット 单簧管 클라리넷", 71),
    ("флейта フルート 长笛 長笛 플루트", 73),
    ("вокал голос ボーカル 人声 보컬", 53),
    ("хор 合唱", 52),
];
/// Short names that stand for singers only beside one another. The first are the telling ones.
const SINGERS_INITIALS: [&str; 2] = [
    "s t sa tb ss tt ssa ttb ssaa ttbb ten women men ladies frauen männer femmes hommes",
    "a b c q ms mz mez ct bar br bs bb aa",
];

pub(crate) fn program_name(program: u8) -> &'static str {
    let family = PROGRAMS[usize::from(program / 8) % PROGRAMS.len()];
    family.split(',').nth(usize::from(program % 8)).unwrap_or(family)
}

/// The program of the instrument that `name` mentions.
pub(crate) fn program_for(name: &str) -> Option<u8> {
    let words = lower_case_words(name);
    let mentions = |list: &str| words.iter().any(|word| is_among(word, list));
    if mentions("bass") && mentions("electric acoustic guitar fingered picked fretless slap") {
        return Some(33);
    }
    // `Voice 2` is more often a line of a fugue.
    let qualifies = |word: &String| {
        is_among(word, "voice voices solo lead backing male female high medium low oohs aahs")
    };
    if mentions("voice voices") && words.iter().all(qualifies) && !name.contains(char::is_numeric) {
        return Some(VOICE);
    }
    let singers = CHOIR_VOICES.map(|(.., list)| (list, CHOIR));
    let mut all = NAMES.iter().chain(&FOREIGN_NAMES).chain(&singers);
    all.find(|(list, _)| mentions(list)).map(|&(_, program)| program)
}

/// Whether `name` mentions a singer, be it beside an instrument.
pub(crate) fn names_singer(name: &str) -> bool {
    lower_case_words(name)
        .iter()
        .any(|word| word == "альт" || program_for(word).is_some_and(is_voice))
}

/// Which of a score's part `names` are singers' initials, as in `S`, `A`, `T 1` and `B.`. Parts
/// called `A` and `B`, or `T1` and `T2`, are not.
pub(crate) fn singers_initials<'a>(names: impl Iterator<Item = &'a str> + Clone) -> Vec<bool> {
    let initials = |name: &str| {
        let mut words = lower_case_words(name);
        words.retain(|word| !is_among(word, "i ii iii iv solo"));
        let is_initial = |word: &String| SINGERS_INITIALS.iter().any(|list| is_among(word, list));
        if words.iter().all(is_initial) { words } else { vec![] }
    };
    let found: Vec<_> = names.clone().map(initials).collect();
    let all = || found.iter().flatten();
    let is_telling = |word: &String| is_among(word, SINGERS_INITIALS[0]);
    let differ = all().any(|word| Some(word) != all().next());
    let has_singer = names
        .into_iter()
        .any(|name| program_for(name) == Some(CHOIR) && !name.to_lowercase().contains("bas"));
    let are_singers = has_singer || differ && all().any(is_telling);
    found.iter().map(|words| are_singers && !words.is_empty()).collect()
}

pub(crate) fn is_voice(program: u8) -> bool {
    matches!(program, CHOIR..=54)
}

/// The pitches that the instruments written with this program can sound, with room for their low
/// and high relatives and tunings. Keyboards, voices and synthesisers have none here.
pub(crate) fn compass(program: u8) -> Option<RangeInclusive<u8>> {
    Some(match program {
        24..=31 => 35..=100,
        32..=37 | 43 => 23..=79,
        40 | 110 => 55..=108,
        41 => 48..=96,
        42 => 36..=88,
        44 | 45 | 48 | 49 => 23..=108,
        47 => 33..=64,
        56 | 59 => 40..=91,
        57 | 60 => 28..=81,
        58 => 21..=72,
        64..=67 => 32..=96,
        68 | 69 => 46..=96,
        70 => 21..=79,
        71 => 22..=100,
        72..=75 => 48..=108,
        _ => return None,
    })
}

/// Pianos and harpsichords.
pub(crate) fn is_keyboard(program: u8) -> bool {
    program < 8
}

/// Whether the sound holds its level while the note lasts.
pub(crate) fn is_sustained(program: u8) -> bool {
    matches!(program, 16..=23 | 29 | 30 | 38..=44 | 48..=54 | 56..=97 | 99..=103 | 109..=111)
}

impl Note {
    /// Whether it is a comb of partials whose pitch may move: sung, bowed, blown or a synthesiser's.
    /// An organ's is not, since its stops also sound below and between the partials.
    pub fn has_moving_pitch(&self) -> bool {
        self.is_sustained && !self.is_percussive && !matches!(self.program, Some(16..=19))
    }

    /// Whether its program is a choir's or a voice's.
    pub fn is_sung(&self) -> bool {
        self.program.is_some_and(is_voice)
    }

    /// The track or part of the file that it was read from, whatever stem it has been put in.
    pub fn player(&self) -> Option<u16> {
        self.instrument
    }
}

impl Score {
    /// The same score in which the pitched notes of `parts` hold their level. Those whose program
    /// says otherwise are taken as sung.
    ///
    /// # Errors
    /// If there is no part of one of these names.
    pub fn with_sustained(&self, parts: &[impl AsRef<str>]) -> Result<Self, Error> {
        let sung = |score: Self, name: &_| {
            Ok(score.with_sound(score.part_index(AsRef::as_ref(name))?, Sound::Sung))
        };
        parts.iter().try_fold(self.clone(), sung)
    }
}
