pub(super) fn read(_: &std::path::Path, _: &super::LoadOptions) -> crate::Result<crate::Scene> {
    todo!()
}
