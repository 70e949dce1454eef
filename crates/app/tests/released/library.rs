//! Every public name of the crate `unbraid` in version 0.1, used as a program of that time would.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use unbraid::dsp::{Audio, Encoding, Recording};
use unbraid::score::{AlignSettings, Score, align};
use unbraid::{
    Adaptation, Analysis, Band, BlindRecipe, BlindSettings, BlindStart, DrumModelSettings,
    DrumRecipe, DrumSettings, Envelope, Error, Evaluation, Experiment, FactorizeSettings,
    HitSettings, Kit, Method, Output, Progress, Remix, Report, Result, SeparateRecipe,
    SeparateSettings, Settings, Shard, Silent, Start, StemBuffers, StemFiles, StemShape, StemSink,
    StftSettings, Summary, TrainedModel, TrainedSettings, Training, Transcription, blind,
    check_file, distinct_file_names, drums, factorize, nae, nmf, separate, separate_with_model,
    train, write_file,
};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures").join(name)
}

fn opening(name: &str) -> Result<Recording> {
    let audio = Audio::read(fixture(name))?;
    Ok(audio.excerpt(0..3 * audio.rate() as usize).into())
}

#[derive(Default)]
struct CountSamples(usize);

impl StemSink for CountSamples {
    fn begin(&mut self, _: &[String], shape: StemShape) -> Result<()> {
        assert!(shape.rate > 0 && shape.channels > 0 && shape.frames > 0);
        Ok(())
    }

    fn write(&mut self, blocks: &[Audio]) -> Result<()> {
        self.0 += blocks[0].frames();
        Ok(())
    }
}

struct Stop;

impl Progress for Stop {
    fn report(&self, _: &str, _: f64) -> ControlFlow<()> {
        ControlFlow::Break(())
    }
}

#[test]
fn settings_have_their_fields_and_choices() -> Result<()> {
    let SeparateSettings {
        recipe: SeparateRecipe::Thesis,
        method: Method::Nae,
        aligned: false,
        group_by: _,
        stems: _,
        two_stems: None,
        seed: 0,
        templates: Start::Informed,
        activations: _,
        mask_exponent: 1.0,
        segment: _,
        align: _,
        stft: StftSettings { window: _, hop: _, max_frequency: 11025.0, .. },
        model: _,
        nmf: nmf::Settings { .. },
        nae: nae::Settings { .. },
        trained: TrainedSettings { correct_tuning: true, adapt: 0, .. },
        ..
    } = SeparateSettings::new(SeparateRecipe::Thesis, Method::Nae)
    else {
        panic!("the thesis recipe has changed")
    };
    let DrumSettings {
        recipe: DrumRecipe::Foster,
        method: Method::Nmf,
        seed: 0,
        templates: _,
        activations: Start::Random,
        band: Band::Absent,
        mask_exponent: _,
        segment: _,
        hits:
            HitSettings {
                threshold: _,
                median_window: 0.1,
                kick_offset: 0.15,
                snare_offset: 0.1,
                hihat_offset: 0.05,
                ..
            },
        stft: _,
        model:
            DrumModelSettings {
                template_frames: 1,
                templates_per_drum: 1,
                adaptation: Adaptation::Fixed,
                envelope: Envelope::Binary,
                hold: _,
                lead: _,
                tolerance: _,
                ring: false,
                free_components: 5,
                ..
            },
        nmf: _,
        nae: _,
        ..
    } = DrumSettings::new(DrumRecipe::Foster, Method::Nmf)
    else {
        panic!("Foster and Webber's recipe has changed")
    };
    let BlindSettings {
        recipe: BlindRecipe::Becker,
        method: Method::Nmfd,
        components: 20,
        sources: None,
        start: BlindStart::ComplexSvd,
        seed: 0,
        template_frames: 8,
        mask_exponent: _,
        segment: _,
        stft: _,
        nmf: _,
        ..
    } = BlindSettings::new(BlindRecipe::Becker, Method::Nmfd)
    else {
        panic!("Becker and Rohlfing's recipe has changed")
    };
    let FactorizeSettings {
        rank: Some(2),
        frames: None,
        start: BlindStart::Random,
        seed: 0,
        nmf: _,
        ..
    } = FactorizeSettings::from_toml("rank = 2")?
    else {
        panic!("the defaults of factorize have changed")
    };

    let choices = serde_json::json!([
        [Method::Cae, Method::DeepNae],
        (SeparateRecipe::Default, BlindRecipe::Default, DrumRecipe::Default, DrumRecipe::Suarez),
        [Adaptation::Semi, Adaptation::Full],
        [Band::Auto, Band::Present],
        [Envelope::Impulse, Envelope::Decaying],
        [BlindStart::Nndsvd, BlindStart::Nndsvda],
    ]);
    let words = choices.to_string().replace(['[', ']', '"'], "");
    assert_eq!(
        words,
        "cae,deep-nae,default,default,default,suarez,semi,full,auto,present,impulse,decaying,nndsvd,nndsvda"
    );
    let settings = DrumSettings::default();
    assert_eq!(DrumSettings::from_toml(&settings.to_toml()?)?, settings);
    Ok(())
}

#[test]
fn errors_keep_their_variants() -> Result<()> {
    let recording = opening("prelude/mix.flac")?;
    let score = Score::read(fixture("prelude/notes.csv"))?;
    let refusal = |text: &str, score: &Score, progress: &dyn Progress| {
        let job = |settings| separate(&recording, score, &settings, &mut None::<Report>, progress);
        SeparateSettings::from_toml(text).and_then(job).unwrap_err()
    };
    for text in ["unknown = 1", "mask_exponent = 0", "nae.epochs = 'many'"] {
        assert!(matches!(refusal(text, &score, &Silent), Error::Settings(_)), "{text}");
    }
    assert!(matches!(refusal("", &score, &Stop), Error::Interrupted));
    let late =
        score.with_notes(score.notes().iter().copied().filter(|note| note.start > 5.0).collect());
    let mismatch = refusal("aligned = true", &late, &Silent);
    assert!(matches!(mismatch, Error::Mismatch(_)) && mismatch.is_bad_input());
    assert!(matches!(mismatch.about(Path::new("take.wav")), Error::Input { path: _, problem: _ }));
    assert!(matches!(Kit::from_bytes(b"junk", "my.kit"), Err(Error::Input { .. })));
    assert!(matches!(
        Remix::new(None::<Report>).place("left", 99.0, None),
        Err(Error::Settings(_))
    ));

    let wraps_another = |error: Error| {
        matches!(
            error,
            Error::Audio(_)
                | Error::Score(_)
                | Error::Shape(_)
                | Error::Nmf(_)
                | Error::Nae(_)
                | Error::Eval(_)
        )
    };
    assert!(wraps_another(Score::read("missing.mid").unwrap_err().into()));
    assert!(
        !Error::Write { path: "out".into(), source: std::io::ErrorKind::Other.into() }
            .is_bad_input()
    );
    Ok(())
}

#[test]
fn a_piano_is_separated_into_files_a_remix_and_a_report() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let output = Output::create(folder.path(), "stems", &[])?;
    let recording = opening("prelude/mix.flac")?;
    let score = Score::read(fixture("prelude/notes.csv"))?;
    let settings = SeparateSettings::from_toml("aligned = true")?;
    let mut remix = Remix::new(StemBuffers::default());
    remix.place("left", -6.0, Some(-1.0))?;
    let mut sinks =
        ((StemFiles::new(&output, "stems", Encoding::WavFloat), remix), Report::default());
    let analysis: Analysis = separate(&recording, &score, &settings, &mut sinks, &Silent)?;
    assert!(
        analysis.notes().is_some() && analysis.factors().is_some() && analysis.trace().is_some()
    );
    assert!(analysis.warnings()[0].contains("after the recording's end"));
    let ((files, remix), report) = sinks;
    assert_eq!(files.finish()?, 1.0);
    assert_eq!(remix.into_sink().finish()?[0].0, "remix");
    report.publish(&output, "prelude", &analysis, "")?;
    output.write("note.txt", "text")?;
    assert!(output.commit()?.contains(&folder.path().join("report.html")));

    let stems = folder.path().join("stems");
    let evaluation = Evaluation::of_stems(&stems, &stems, None, false)?;
    assert!(evaluation.to_json().contains("\"left\"") && evaluation.warnings().is_empty());

    let whole = Recording::open(fixture("prelude/mix.flac"))?;
    let alignment = align(&whole, &score, &AlignSettings::default())?;
    let output = Box::new(Output::create(&folder.path().join("aligned"), "report", &[])?);
    Report::publish_alignment(&output, "prelude", &recording, &alignment)?;
    assert!(output.commit()?.iter().any(|path| path.ends_with("report.html")));
    Ok(())
}

#[test]
fn a_model_is_trained_stored_and_used() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let recording = opening("prelude/mix.flac")?;
    let score = Score::read(fixture("prelude/notes.csv"))?;
    let settings = SeparateSettings::from_toml("aligned = true\nnmf.iterations = 2")?;
    let training: Training =
        train([Ok((&recording, &score))].into_iter(), &settings, None, &Silent)?;
    assert_eq!(training.trace_csv().lines().count(), 1 + training.trace.loss().len());
    assert_eq!(training.warnings.len(), 1);

    let path = folder.path().join(&distinct_file_names(&["my model"])[0]);
    check_file(&path, &[])?;
    write_file(&path, training.model.to_bytes()?, &[])?;
    let model = TrainedModel::read(&path)?;
    assert!(model == TrainedModel::from_bytes(&training.model.to_bytes()?)?);
    assert!(
        model.is_finished() && model.epochs_done() == 2 && TrainedModel::SETTINGS.contains(&"stft")
    );
    let mut settings = model.settings().clone();
    settings.aligned = true;
    let mut count = CountSamples::default();
    separate_with_model(&recording, &score, &model, &settings, &mut count, &Silent)?;
    assert_eq!(count.0, recording.frames());
    Ok(())
}

#[test]
fn drums_are_transcribed_exported_scored_and_factorised() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    let kit = Kit::read(fixture("drums/hits"))?;
    assert_eq!(Kit::files(fixture("drums/hits"))?.len(), kit.drums().len());
    assert_eq!(Kit::from_bytes(&kit.to_bytes()?, "saved")?, kit);
    let recording = opening("drums/mix.flac")?;
    let mut sink = CountSamples::default();
    let found: Transcription =
        drums(&recording, Some(&kit), None, &DrumSettings::default(), &mut sink, &Silent)?;
    assert_eq!(found.audacity_labels().lines().count(), found.hits().notes().len());
    assert!(found.tempo() > 0.0 && found.analysis().factors().is_some());
    assert_eq!(found.activations().1.len(), found.hits().parts().len());
    let output = Output::create(folder.path(), "stems", &[])?;
    found.export(&output, "model")?;
    output.write("onsets.csv", found.onsets_csv())?;
    output.commit()?;

    let hits = at("onsets.csv");
    assert!(Evaluation::of_onsets(&hits, &hits, &[], 0.05)?.to_string().contains("1.000"));
    let oracle = Evaluation::of_activations(&hits, &at("model/activations.csv"), &[])?;
    assert!(oracle.to_json().contains("oracle_f"));

    let output = Output::create(&at("fit"), "factors", &[])?;
    let settings = FactorizeSettings::from_toml("rank = 2\nnmf.iterations = 2")?;
    let fit = factorize(&at("model/H.npy"), None, None, &settings, &output, &Silent)?;
    assert_eq!(fit.factors.rank(), 2);
    let analysis =
        blind(&recording, &BlindSettings::from_toml("components = 2")?, &mut sink, &Silent)?;
    assert_eq!(analysis.factors().map(|factors| factors.rank()), Some(2));
    Ok(())
}

#[test]
fn an_experiment_runs_whole_and_in_shards() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let changes = "data.seconds = 2\noutput.report_tracks = 0\nsettings.aligned = true";
    let experiment = Experiment::open(&fixture("version_1/separate.toml"), changes)?;
    assert!(experiment.plan().contains("prelude"));
    let shard: Shard = "1/1".parse()?;
    assert_eq!(experiment.run_shard(folder.path(), shard, &Silent)?.computed(), 1);
    assert!(experiment.merge(folder.path(), &[])?.report().is_some());
    let summary: Summary = experiment.run(folder.path(), &Silent)?;
    assert!(summary.reused() == 1 && summary.failures().is_empty());
    assert!(!summary.warnings().iter().any(|warning| warning.contains("instruction sets")));
    assert!(summary.to_string().contains("default"));
    Ok(())
}
